//! Run Intcode programs, with their hot parts compiled to native code.
