//! Maps from the real line to a parameter's range.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Link {
    Identity,
    /// `centre + width * sinh(x)`, which gives a heavy-tailed coefficient light tails. With the
    /// centre at one side of the posterior, it also softens an edge on that side.
    Sinh {
        centre: f64,
        width: f64,
    },
    /// `(width * softplus(x))^power`. Like a log below `width` and linear above it, so that a
    /// posterior that reaches zero has neither a long tail on one side nor an edge on the other.
    /// With a positive `growth`, the softplus `s` gives way to `expm1(growth * s) / growth`, which
    /// suits a long upper tail.
    Softplus {
        width: f64,
        growth: f64,
        power: f64,
    },
    /// The logistic function to some power, stretched between two bounds. With a small power it is
    /// like an exponential until close to the upper bound.
    Logit {
        lower: f64,
        upper: f64,
        power: f64,
    },
    /// `x` kept between zero and `upper`, with corners that are rounded over `width`.
    Clipped {
        upper: f64,
        width: f64,
    },
}

pub(super) fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// A link at one point.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Linked {
    pub value: f64,
    /// The derivative of the value.
    pub derivative: f64,
    /// The derivative of the log of the derivative's size.
    pub bend: f64,
}

impl Link {
    /// The same link without its power. That of a negative binomial's size then gives a scale.
    pub fn of_scale(self) -> Self {
        match self {
            Self::Softplus { width, growth, .. } => Self::Softplus {
                width,
                growth,
                power: 1.0,
            },
            other => other,
        }
    }

    pub fn apply(self, x: f64) -> Linked {
        let logistic = || (-softplus(-x)).exp();
        match self {
            Self::Identity => Linked {
                value: x,
                derivative: 1.0,
                bend: 0.0,
            },
            Self::Sinh { centre, width } => Linked {
                value: centre + width * x.sinh(),
                derivative: width * x.cosh(),
                bend: x.tanh(),
            },
            Self::Softplus {
                width,
                growth,
                power,
            } => {
                let (mut soft, rate) = (softplus(x), logistic());
                if growth > 0.0 {
                    soft = (growth * soft).exp_m1() / growth;
                }
                let (value, relative) = (
                    (width * soft).powf(power),
                    rate * (1.0 + growth * soft) / soft,
                );
                Linked {
                    value,
                    derivative: value * power * relative,
                    bend: (power - 1.0) * relative + 1.0 - rate + growth * rate,
                }
            }
            Self::Clipped { upper, width } => {
                let (above, below) = (x / width, (upper - x) / width);
                let [left, right] = [above, below].map(|x| (-softplus(-x)).exp());
                Linked {
                    value: width * (softplus(above) - softplus(-below)),
                    derivative: -left * right * (-upper / width).exp_m1(),
                    bend: (right - left) / width,
                }
            }
            Self::Logit {
                lower,
                upper,
                power,
            } => {
                let (above, rest) = (
                    (upper - lower) * (-power * softplus(-x)).exp(),
                    (-softplus(x)).exp(),
                );
                Linked {
                    value: lower + above,
                    derivative: power * above * rest,
                    bend: (1.0 + power) * rest - 1.0,
                }
            }
        }
    }

    pub fn invert(self, value: f64) -> f64 {
        match self {
            Self::Identity => value,
            Self::Sinh { centre, width } => ((value - centre) / width).asinh(),
            Self::Softplus {
                width,
                growth,
                power,
            } => {
                let mut soft = value.powf(1.0 / power) / width;
                if growth > 0.0 {
                    soft = (growth * soft).ln_1p() / growth;
                }
                soft + (-(-soft).exp_m1()).ln()
            }
            Self::Clipped { upper, width } => {
                let ratio = (-value / width).exp_m1() / ((value - upper) / width).exp_m1();
                value + width * ratio.ln()
            }
            Self::Logit {
                lower,
                upper,
                power,
            } => {
                let log_rate = -((upper - value) / (value - lower)).ln_1p() / power;
                log_rate - (-log_rate.exp_m1()).ln()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_link_has_the_right_inverse_and_derivatives() {
        let soft = |growth, power| Link::Softplus {
            width: 0.3,
            growth,
            power,
        };
        let links = [
            Link::Identity,
            Link::Sinh {
                centre: -0.2,
                width: 0.3,
            },
            soft(0.0, 1.0),
            soft(0.4, 1.0),
            soft(0.4, -2.0),
            Link::Logit {
                lower: -1.0,
                upper: 1.0,
                power: 0.3,
            },
            Link::Clipped {
                upper: 1.5,
                width: 0.4,
            },
        ];
        for (link, x) in links
            .iter()
            .flat_map(|link| [-2.0, 0.1, 3.0].map(|x| (link, x)))
        {
            let [below, at, above] = [-1e-5, 0.0, 1e-5].map(|by| link.apply(x + by));
            assert!((link.invert(at.value) - x).abs() < 1e-9, "{link:?}");
            let derivative = (above.value - below.value) / 2e-5;
            assert!((derivative / at.derivative - 1.0).abs() < 1e-6, "{link:?}");
            let bend = (above.derivative / below.derivative).ln() / 2e-5;
            assert!((bend - at.bend).abs() < 1e-6, "{link:?}");
        }
    }
}
