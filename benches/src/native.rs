//! Two of the programs in Rust, with the same algorithms and the same 64-bit cells.

/// As `sieve.ints`.
pub fn sum_of_primes(limit: i64) -> i64 {
    let limit = limit as usize;
    let mut composite = vec![0_i64; limit];
    let mut sum = 0;
    for candidate in 2..limit {
        if composite[candidate] == 0 {
            sum += candidate as i64;
            for multiple in (candidate * candidate..limit).step_by(candidate) {
                composite[multiple] = 1;
            }
        }
    }
    sum
}

/// As `recursion.ints`.
pub fn fibonacci(n: i64) -> i64 {
    if n < 2 { n } else { fibonacci(n - 1) + fibonacci(n - 2) }
}
