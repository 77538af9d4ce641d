//! The baseline: a plain `match` interpreter, as puzzle solvers write it.
//!
//! It decodes each instruction by division, grows a vector on demand, and panics on a bad program.

use intcodec_isa::Int;

/// What a cell holds.
pub trait Cell: Clone + Ord + From<i64> {
    /// The sum.
    fn plus(&self, other: &Self) -> Self;
    /// The product.
    fn times(&self, other: &Self) -> Self;
    /// The value as an instruction or an address.
    fn small(&self) -> i64;
}

impl Cell for i64 {
    #[inline]
    fn plus(&self, other: &i64) -> i64 {
        self.wrapping_add(*other)
    }

    #[inline]
    fn times(&self, other: &i64) -> i64 {
        self.wrapping_mul(*other)
    }

    #[inline]
    fn small(&self) -> i64 {
        *self
    }
}

impl Cell for Int {
    fn plus(&self, other: &Int) -> Int {
        self + other
    }

    fn times(&self, other: &Int) -> Int {
        self * other
    }

    fn small(&self) -> i64 {
        self.try_into().expect("an instruction or an address fits in 64 bits")
    }
}

struct Computer<C> {
    memory: Vec<C>,
    ip: usize,
    rb: i64,
}

impl<C: Cell> Computer<C> {
    /// The address that the `n`th operand names.
    #[inline(always)]
    fn operand(&mut self, instruction: u32, n: usize) -> usize {
        let address = match instruction / [100, 1000, 10_000][n - 1] % 10 {
            0 => self.memory[self.ip + n].small() as usize,
            1 => self.ip + n,
            2 => (self.rb + self.memory[self.ip + n].small()) as usize,
            mode => panic!("unknown mode {mode}"),
        };
        if address >= self.memory.len() {
            self.grow(address);
        }
        address
    }

    #[cold]
    fn grow(&mut self, address: usize) {
        self.memory.resize((address + 1).next_power_of_two(), 0.into());
    }

    #[inline(always)]
    fn compute(&mut self, instruction: u32, operation: impl Fn(&C, &C) -> C) {
        let (a, b) = (self.operand(instruction, 1), self.operand(instruction, 2));
        let result = self.operand(instruction, 3);
        self.memory[result] = operation(&self.memory[a], &self.memory[b]);
        self.ip += 4;
    }

    #[inline(always)]
    fn jump(&mut self, instruction: u32, if_zero: bool) {
        let tested = self.operand(instruction, 1);
        if (self.memory[tested] == 0.into()) == if_zero {
            let target = self.operand(instruction, 2);
            self.ip = self.memory[target].small() as usize;
        } else {
            self.ip += 3;
        }
    }
}

/// Runs a program to its halt, and returns its outputs.
pub fn run<C: Cell>(program: &[i64], inputs: &[i64]) -> Vec<C> {
    let memory = program.iter().map(|&cell| C::from(cell)).collect();
    let mut computer = Computer { memory, ip: 0, rb: 0 };
    let (mut inputs, mut outputs) = (inputs.iter(), Vec::new());
    loop {
        let instruction = computer.memory[computer.ip].small() as u32;
        match instruction % 100 {
            1 => computer.compute(instruction, C::plus),
            2 => computer.compute(instruction, C::times),
            3 => {
                let address = computer.operand(instruction, 1);
                computer.memory[address] = C::from(*inputs.next().expect("an input"));
                computer.ip += 2;
            }
            4 => {
                let address = computer.operand(instruction, 1);
                outputs.push(computer.memory[address].clone());
                computer.ip += 2;
            }
            5 => computer.jump(instruction, false),
            6 => computer.jump(instruction, true),
            7 => computer.compute(instruction, |a, b| i64::from(a < b).into()),
            8 => computer.compute(instruction, |a, b| i64::from(a == b).into()),
            9 => {
                let address = computer.operand(instruction, 1);
                computer.rb += computer.memory[address].small();
                computer.ip += 2;
            }
            99 => return outputs,
            opcode => panic!("unknown opcode {opcode}"),
        }
    }
}
