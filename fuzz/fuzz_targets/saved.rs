//! Saved machines with the right mark and checksum: one that is restored runs within its limits, and
//! is the same after it has been saved again.

#![no_main]

use intcodec_runtime::{Queues, save};

const LIMIT: u64 = 1 << 20;

libfuzzer_sys::fuzz_target!(|numbers: &[u8]| {
    let mut file = [save::MARK, &[1, 0, 0, 0][..], numbers].concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    let Ok(mut first) = save::read(&mut &file[..], LIMIT) else { return };
    first.machine.limit_steps(Some(200));
    let mut queues = Queues { inputs: first.inputs, output: None };
    let _ = first.machine.run(&mut queues);
    assert!(first.machine.memory().bytes() <= LIMIT + (8 << 10));

    let mut again = Vec::new();
    save::write(&first.machine, &queues.inputs, &first.outputs, &mut again).unwrap();
    let second = save::read(&mut &again[..], 2 * LIMIT).unwrap();
    let state = |machine: &intcodec_runtime::Machine| {
        (machine.ip(), machine.rb(), machine.is_halted(), machine.memory().contents())
    };
    assert_eq!((state(&second.machine), second.outputs), (state(&first.machine), first.outputs));
});
