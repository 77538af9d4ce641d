//! Decides what intcodec compiles while a program runs, and when.
