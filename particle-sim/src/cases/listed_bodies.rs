//! `bodies` with every key: the bodies that the case file lists.

use particle_core::{MASS_COLUMN, Particles, Real, Vec3};
use particle_integrators::gravity::PointMass;
use particle_run::case::{Blame, Case, NotNegative, Outcome, Positive, Setup, invalid};
use serde::Deserialize;

use crate::models::accuracy::require_held;
use crate::models::bodies::disc::{DiscKeys, DustKeys, DustyDisc};
use crate::models::bodies::keys::{RunKeys, constant_for_file};
use crate::models::bodies::mutual::GravityKeys;
use crate::models::bodies::{central, mutual};

#[derive(Deserialize)]
struct Keys {
    run: RunKeys,
    gravity: GravityKeys,
    centre: Option<CentreKeys>,
    disc: Option<DiscKeys>,
    dust: Option<DustKeys>,
    bodies: Vec<BodyKeys>,
}

#[derive(Deserialize)]
struct CentreKeys {
    mass: Positive,
}

#[derive(Deserialize)]
struct BodyKeys {
    #[serde(default)]
    mass: NotNegative,
    position: [f64; 3],
    #[serde(default)]
    velocity: [f64; 3],
}

pub(super) fn build<R: Real>(setup: &mut Setup<'_>) -> Outcome<Box<dyn Case<R>>> {
    let Keys { run, gravity, centre, disc, dust, mut bodies } = setup.keys()?;
    if disc.is_some() != dust.is_some() || disc.is_some() && centre.is_none() {
        return Err("a disc of gas needs all three of [centre], [disc] and [dust]".into());
    }
    if setup.file().is_some() {
        if setup.is_changed("bodies") {
            setup.warn("particles.file takes the place of the [[bodies]] tables");
        }
        bodies.clear();
    } else if bodies.is_empty() {
        return Err(invalid("bodies", "needs at least one [[bodies]] table, or particles.file"));
    }
    let Some(centre) = centre else {
        let holders = gravity.holders(setup);
        let mut store = mutual::store::<R>(setup, &holders, "bodies", bodies.len())?;
        insert(&mut store, &bodies)?;
        let masses = store.values_mut::<R>(MASS_COLUMN)?.iter_mut();
        masses.zip(&bodies).for_each(|(mass, body)| *mass = R::of(body.mass.0));
        let own = holders.share(store.len());
        (0..store.len())
            .filter(|index| !own.contains(index))
            .for_each(|index| store.remove_later(index));
        store.apply_removals();
        return mutual::case(setup, &run, gravity, store);
    };

    if let Some(place) = bodies.iter().position(|body| body.mass.0 > 0.0) {
        let problem = "about a fixed centre.mass, bodies are test particles; leave their masses \
                       out, or make the centre one of the bodies";
        return Err(invalid(&format!("bodies.{place}.mass"), problem));
    }
    for key in [
        "gravity.solver",
        "gravity.opening_angle",
        "gravity.close_pairs",
        "gravity.block_steps",
        "gravity.step_factor",
    ] {
        if setup.is_changed(key) {
            setup.warn(format_args!("{key} has no effect on test particles about centre.mass"));
        }
    }
    let constant = constant_for_file(gravity.constant.0, setup);
    let law = gravity.softening.law(constant, gravity.softening_length.0)?;
    let mut store = central::store::<R>()?;
    let own = setup.ranks().share(bodies.len());
    store.skip_ids_to(own.start as u64)?;
    insert(&mut store, &bodies[own])?;
    store.skip_ids_to(bodies.len() as u64)?;
    if let Some((disc, dust)) = disc.zip(dust) {
        if dust.stokes.0.len() != 1 {
            return Err(invalid("dust.stokes", "must be one number; the case `disc` takes a list"));
        }
        for key in ["run.scheme", "gravity.softening", "gravity.softening_length"] {
            if setup.is_changed(key) {
                setup.warn(format_args!("{key} has no effect on grains in a disc"));
            }
        }
        let disc = DustyDisc::new(setup, constant * centre.mass.0, &disc, &dust)?;
        return disc.case(setup, run.time_step.0, vec![store]);
    }
    central::case(setup, &run, PointMass::new(law, centre.mass.0, Vec3::zero())?, store)
}

fn insert<R: Real>(store: &mut Particles<R>, bodies: &[BodyKeys]) -> Outcome {
    for body in bodies {
        let key = format!("bodies.{}", store.next_id());
        require_held::<R>(&format!("{key}.mass"), body.mass.0)?;
        store.insert(Vec3::of(body.position.into()), Vec3::of(body.velocity.into())).key(&key)?;
    }
    Ok(())
}
