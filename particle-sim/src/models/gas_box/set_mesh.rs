//! A box's gas, overwritten with the user's values.

use particle_core::Real;
use particle_run::case::Outcome;

use super::GasBox;

impl<R: Real> GasBox<R> {
    /// Overwrites one mesh of the gas, and keeps the others. A refusal changes nothing.
    pub(super) fn set_mesh(&mut self, name: &str, components: &[Vec<f64>]) -> Outcome {
        let mut given = Vec::new();
        for whole in components {
            let mut own = vec![0.0; self.gas().density().len()];
            self.gas().domain().scatter_cells(whole, &mut own)?;
            given.push(own);
        }
        let scalar = name.strip_suffix("_fraction");
        let scalar = self.scalars.iter().position(|own| Some(own.as_str()) == scalar);
        let gas = self.gas_mut();
        let density: Vec<f64> = gas.density().iter().map(|value| value.to_f64()).collect();
        match (name, &given[..], scalar) {
            ("gas_density", [new], _) => {
                if !new.iter().all(|&value| R::of(value) > R::ZERO) {
                    return Err("`gas_density` must be above zero in every cell".into());
                }
                let ratio: Vec<f64> = new.iter().zip(&density).map(|(a, b)| a / b).collect();
                let rescaled = |amounts: &[R]| {
                    let amounts: Vec<f64> = amounts.iter().map(|value| value.to_f64()).collect();
                    products::<R>(name, &amounts, &ratio)
                };
                let new = held::<R>(name, new.iter().copied())?;
                let amounts = gas.momentum().into_iter().chain(gas.scalars());
                let mut amounts = amounts.map(rescaled).collect::<Outcome<Vec<_>>>()?;
                overwrite(gas.scalars_mut(), amounts.split_off(3));
                overwrite(gas.arrays_mut().1, amounts);
                overwrite([gas.arrays_mut().0], [new]);
            }
            ("gas_velocity", [_, _, _], _) => {
                let momentum = given.iter().map(|velocity| products::<R>(name, velocity, &density));
                overwrite(gas.arrays_mut().1, momentum.collect::<Outcome<Vec<_>>>()?);
            }
            ("magnetic_field", [_, _, _], _) => {
                let field = given.iter().map(|values| held::<R>(name, values.iter().copied()));
                let field = field.collect::<Outcome<Vec<_>>>()?;
                overwrite(gas.magnetic_field_mut()?, field);
            }
            (_, [fractions], Some(scalar)) => {
                let amounts = products::<R>(name, fractions, &density)?;
                overwrite(gas.scalars_mut().skip(scalar), [amounts]);
            }
            _ => return Err(format!("`{name}` follows from the grains; set those").into()),
        }
        Ok(())
    }
}

/// The values in the run's precision, if it can hold them.
fn held<R: Real>(name: &str, values: impl Iterator<Item = f64>) -> Outcome<Vec<R>> {
    let values: Vec<R> = values.map(R::of).collect();
    if values.iter().all(|value| value.to_f64().is_finite()) {
        return Ok(values);
    }
    Err(format!("`{name}` has a value that is not finite, or too large for {}", R::TYPE).into())
}

fn products<R: Real>(name: &str, values: &[f64], factors: &[f64]) -> Outcome<Vec<R>> {
    held(name, values.iter().zip(factors).map(|(value, factor)| value * factor))
}

fn overwrite<'a, R: Real>(
    arrays: impl IntoIterator<Item = &'a mut [R]>,
    values: impl IntoIterator<Item = Vec<R>>,
) {
    arrays.into_iter().zip(values).for_each(|(array, values)| array.copy_from_slice(&values));
}
