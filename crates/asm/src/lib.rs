//! The assembler and disassembler of intcodec.
