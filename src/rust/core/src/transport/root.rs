//! The one root finder.

const MOST_ITERATIONS: usize = 100;

/// Newton's method and its like, for several equations side by side. `steps` writes each one's step
/// from its present value. Says whether the last steps were all within `tolerance`.
///
/// Every equation here is monotone, and convex or concave, so this converges from any start.
pub(super) fn find_roots(
    x: &mut [f64],
    tolerance: f64,
    mut steps: impl FnMut(&[f64], &mut [f64]),
) -> bool {
    let mut change = vec![0.0; x.len()];
    (0..MOST_ITERATIONS).any(|_| {
        steps(x, &mut change);
        x.iter_mut().zip(&change).for_each(|(x, step)| *x += step);
        change.iter().all(|step| step.abs() <= tolerance)
    })
}
