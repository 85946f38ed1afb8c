//! The prime factors of 2^n - 1, which decide whether a polynomial is primitive.

/// Trial division stops here, to stay fast. [`LARGE`] lists the factors that it then misses.
const TRIAL_LIMIT: u128 = 1 << 20;

/// For n up to 128, the factors above the limit, except the largest new one of each n.
const LARGE: [u128; 16] = [
    1_868_569,
    2_298_041,
    3_887_047,
    4_036_961,
    26_295_457,
    48_544_121,
    107_367_629,
    112_901_153,
    193_707_721,
    202_029_703,
    420_778_751,
    745_988_807,
    2_550_183_799,
    62_983_048_367,
    269_089_806_001,
    7_432_339_208_719,
];

/// The distinct prime factors of 2^n - 1.
pub fn prime_factors(n: usize) -> Vec<u128> {
    let mut primes = Vec::new();
    for order in (2..=n).filter(|order| n.is_multiple_of(*order)) {
        let mut rest = u128::MAX >> (128 - order);
        primes.iter().for_each(|&prime| rest = without(rest, prime));
        // In every remaining prime factor 2 has this order, so each is 1 modulo `order`.
        let small = (order as u128 + 1..TRIAL_LIMIT).step_by(order);
        for trial in small.chain(LARGE) {
            if trial * trial > rest {
                break;
            }
            if rest.is_multiple_of(trial) {
                primes.push(trial);
                rest = without(rest, trial);
            }
        }
        primes.extend((rest > 1).then_some(rest));
    }
    primes
}

fn without(mut number: u128, prime: u128) -> u128 {
    while number.is_multiple_of(prime) {
        number /= prime;
    }
    number
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fermat's test to base 3. Base 2 would pass every factor of a Mersenne number.
    fn seems_prime(n: u128) -> bool {
        let add = |a: u128, b: u128| if a >= n - b { a - (n - b) } else { a + b };
        let bits = |of: u128| (0..128).rev().map(move |bit| of >> bit & 1);
        let times = |a, b| bits(b).fold(0, |sum, bit| add(add(sum, sum), a * bit));
        n == 3 || bits(n - 1).fold(1, |power, bit| times(times(power, power), 1 + 2 * bit)) == 1
    }

    #[test]
    fn the_factors_are_prime_and_complete() {
        for n in 2..=128 {
            let primes = prime_factors(n);
            assert!(primes.iter().all(|&prime| seems_prime(prime)), "{n}: {primes:?}");
            assert_eq!(primes.into_iter().fold(u128::MAX >> (128 - n), without), 1);
        }
    }
}
