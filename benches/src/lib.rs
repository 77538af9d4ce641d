//! The benchmarks of intcodec.
