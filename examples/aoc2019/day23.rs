//! Fifty machines that send each other packets, and a NAT that wakes them when they fall idle.

use intcodec::{Event, Machine, Program};

use crate::{Result, Solution};

const COMPUTERS: usize = 50;
const NAT: i64 = 255;
/// The network is idle after this many rounds without a packet. One is too few, as a computer may
/// poll its empty queue several times before it speaks.
const QUIET_ROUNDS: u32 = 8;
const DEAD_ROUNDS: u32 = 10_000;

pub fn solve(program: &Program) -> Result<Solution> {
    let mut network = vec![program.start(); COMPUTERS];
    for (address, computer) in network.iter_mut().enumerate() {
        computer.push(address);
    }
    let mut has_mail = [false; COMPUTERS];
    let (mut first_y, mut held, mut woken_with) = (None, None, None);
    let mut quiet_rounds = 0;
    while quiet_rounds < DEAD_ROUNDS {
        quiet_rounds += 1;
        for sender in 0..COMPUTERS {
            if !std::mem::take(&mut has_mail[sender]) {
                network[sender].push(-1);
            }
            while let Some((address, [x, y])) = next_packet(&mut network[sender])? {
                quiet_rounds = 0;
                if address == NAT {
                    held = Some((*first_y.get_or_insert(y), x, y));
                } else if let Some(receiver) = network.get_mut(address as usize) {
                    receiver.extend([x, y]);
                    has_mail[address as usize] = true;
                } else {
                    return Err(format!("computer {sender} sent a packet to {address}").into());
                }
            }
        }
        if let Some((first_y, x, y)) = held.filter(|_| quiet_rounds >= QUIET_ROUNDS) {
            if woken_with.replace(y) == Some(y) {
                return Ok(Solution::new(first_y, y));
            }
            network[0].extend([x, y]);
            (has_mail[0], quiet_rounds) = (true, 0);
        }
    }
    Err("the network fell silent without a packet for the NAT".into())
}

fn next_packet(computer: &mut Machine) -> Result<Option<(i64, [i64; 2])>> {
    Ok(match computer.run()? {
        Event::Output(address) => Some((address, [computer.output()?, computer.output()?])),
        Event::NeedsInput => None,
        Event::Halted => return Err("a computer halted".into()),
    })
}

#[test]
fn a_computer_that_is_slow_to_answer_is_not_idle() {
    let program = Program::parse(
        "3,100, 1005,100,46
         3,101, 3,101, 3,101, 104,255, 104,0, 4,51   # 5: poll three times, and send y to the NAT
         3,101, 1008,101,-1,102, 1005,102,17, 3,51   # 17: wait for a packet, and read y
         1007,51,12,102, 1,51,102,51, 1105,1,5       # 28: count y up to 12
         0,0,0,0,0,0,0
         3,101, 1105,1,46                            # 46: the other computers only listen
         9",
    );
    assert_eq!(solve(&program.unwrap()).unwrap().answers, "9 12");
}

#[test]
fn a_silent_network_is_an_error() {
    assert!(solve(&Program::parse("3,9, 1105,1,0").unwrap()).is_err());
}
