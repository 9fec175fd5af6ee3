//! The product of two arrays.

/// Σ aᵢ bᵢ, in an order that depends on the length alone.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const CHUNK: usize = 1 << 15;
    let of_chunk = |(a, b): (&[f64], &[f64])| {
        let (a, last_a) = a.as_chunks::<8>();
        let (b, last_b) = b.as_chunks::<8>();
        let mut sums = [0.0; 8];
        for (a, b) in a.iter().zip(b) {
            (0..8).for_each(|k| sums[k] += a[k] * b[k]);
        }
        sums.into_iter().chain(last_a.iter().zip(last_b).map(|(a, b)| a * b)).sum::<f64>()
    };
    particle_core::parallel::map_reduce((a, b), CHUNK, of_chunk, |left, right| left + right)
}
