//! A text adventure: gather what is safe to carry, and find the load that opens the last door.
//!
//! Forks do the scouting, so the droid that matters never takes a risk.

use std::collections::{HashSet, VecDeque};

use intcodec::{Machine, Program};

use crate::{Result, Solution};

/// Far more than an answer takes, so only an endless loop gets here.
const STEPS_PER_COMMAND: u64 = 150_000;
const MAX_ITEMS: usize = 20;

pub fn solve(program: &Program) -> Result<Solution> {
    let mut game = program.start();
    let opening = game.text()?;
    Ok(Solution { answers: play(game, &opening)?, picture: None })
}

trait Game: Clone {
    fn command(&mut self, line: &str) -> Result<String>;
}

impl Game for Machine {
    fn command(&mut self, line: &str) -> Result<String> {
        Ok(self.limit_steps(Some(STEPS_PER_COMMAND)).push_text(line).push_text("\n").text()?)
    }
}

#[derive(Clone, Default)]
struct Room {
    name: String,
    doors: Vec<String>,
    items: Vec<String>,
}

impl Room {
    /// The last room that a reply describes, which is where the droid ends up.
    fn parse(reply: &str) -> Option<Room> {
        let mut lines = reply.rsplit_once("== ")?.1.lines();
        let mut room = Room { name: lines.next()?.into(), ..Room::default() };
        let mut list = &mut room.doors;
        for line in lines {
            if line.starts_with("Items") {
                list = &mut room.items;
            }
            list.extend(line.strip_prefix("- ").map(String::from));
        }
        Some(room)
    }
}

struct Ship {
    /// The first is where the droid starts.
    rooms: Vec<Room>,
    /// From a room, by a door, to a room.
    passages: Vec<(usize, String, usize)>,
    /// The items that are safe, each with its room.
    cargo: Vec<(usize, String)>,
    /// The room and the door that weigh the droid.
    checkpoint: Option<(usize, String)>,
}

impl Ship {
    fn explore(game: impl Game, start: Room) -> Result<Ship> {
        let mut ship =
            Ship { rooms: vec![start], passages: vec![], cargo: vec![], checkpoint: None };
        let mut scouts = VecDeque::from([(0, game)]);
        while let Some((here, scout)) = scouts.pop_front() {
            let room = ship.rooms[here].clone();
            for door in &room.doors {
                let mut fork = scout.clone();
                let reply = fork.command(door)?;
                let Some(next) = Room::parse(&reply) else { continue };
                if next.name == room.name || password(&reply).is_some() {
                    ship.checkpoint = Some((here, door.clone()));
                    continue;
                }
                let known = ship.rooms.iter().position(|room| room.name == next.name);
                ship.passages.push((here, door.clone(), known.unwrap_or(ship.rooms.len())));
                if known.is_none() {
                    scouts.push_back((ship.rooms.len(), fork));
                    ship.rooms.push(next);
                }
            }
            let safe = room.items.iter().filter(|item| is_safe(scout.clone(), item, &room));
            ship.cargo.extend(safe.map(|item| (here, item.clone())));
        }
        Ok(ship)
    }

    fn walk(&self, game: &mut impl Game, from: usize, to: usize) -> Result<()> {
        let mut seen = HashSet::from([from]);
        let mut routes = VecDeque::from([(from, Vec::<&str>::new())]);
        while let Some((here, route)) = routes.pop_front() {
            if here == to {
                return route.iter().try_for_each(|door| game.command(door).map(drop));
            }
            for (_, door, next) in self.passages.iter().filter(|passage| passage.0 == here) {
                if seen.insert(*next) {
                    routes.push_back((*next, [&route[..], &[door]].concat()));
                }
            }
        }
        Err("a room cannot be reached".into())
    }
}

/// An item is a trap if taking it ends the game, never returns, or leaves the droid unable to move.
fn is_safe(mut fork: impl Game, item: &str, room: &Room) -> bool {
    fork.command(&format!("take {item}")).is_ok()
        && room
            .doors
            .first()
            .is_some_and(|door| fork.command(door).is_ok_and(|reply| Room::parse(&reply).is_some()))
}

fn password(reply: &str) -> Option<&str> {
    let word = reply.split_once("typing ")?.1.split_whitespace().next()?;
    word.bytes().all(|byte| byte.is_ascii_digit()).then_some(word)
}

fn play(mut game: impl Game, opening: &str) -> Result<String> {
    let start = Room::parse(opening).ok_or("the game describes no room")?;
    let ship = Ship::explore(game.clone(), start)?;
    let (checkpoint, door) = ship.checkpoint.as_ref().ok_or("the ship has no checkpoint")?;
    let mut here = 0;
    for (room, item) in &ship.cargo {
        ship.walk(&mut game, here, *room)?;
        game.command(&format!("take {item}"))?;
        here = *room;
    }
    ship.walk(&mut game, here, *checkpoint)?;
    let items: Vec<&str> = ship.cargo.iter().map(|(_, item)| item.as_str()).collect();
    pass_checkpoint(game, door, &items)
}

/// Tries loads in Gray-code order, but for those that an earlier verdict rules out.
fn pass_checkpoint(mut game: impl Game, door: &str, items: &[&str]) -> Result<String> {
    if items.len() > MAX_ITEMS {
        return Err(format!("{} items are too many to try", items.len()).into());
    }
    let mut held = (1_u32 << items.len()) - 1;
    let (mut too_light, mut too_heavy) = (Vec::<u32>::new(), Vec::<u32>::new());
    for load in (0..=held).map(|count| count ^ count >> 1) {
        if too_light.iter().any(|light| load & !light == 0)
            || too_heavy.iter().any(|heavy| heavy & !load == 0)
        {
            continue;
        }
        for (bit, item) in items.iter().enumerate().filter(|(bit, _)| (load ^ held) >> bit & 1 == 1)
        {
            let verb = if load >> bit & 1 == 1 { "take" } else { "drop" };
            game.command(&format!("{verb} {item}"))?;
        }
        held = load;
        let reply = game.command(door)?;
        // The verdict compares the other droids with this one.
        match password(&reply) {
            Some(password) => return Ok(password.into()),
            None if reply.contains("are heavier") => too_light.push(load),
            None if reply.contains("are lighter") => too_heavy.push(load),
            None => {}
        }
    }
    Err("no load gets past the checkpoint".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rooms 0 to 3 make a ring, and room 4, off room 2, is the checkpoint.
    const DOORS: [&[(&str, usize)]; 5] = [
        &[("north", 1), ("east", 3)],
        &[("south", 0), ("east", 2)],
        &[("west", 1), ("south", 3), ("north", 4)],
        &[("west", 0), ("north", 2)],
        &[("west", FLOOR), ("south", 2)],
    ];
    const FLOOR: usize = 5;
    const HELD: usize = 6;
    const ITEMS: [(&str, u32); 7] = [
        ("cup", 3),
        ("bomb", 1),
        ("old map", 5),
        ("glue", 1),
        ("spiral", 1),
        ("hat", 9),
        ("key", 20),
    ];

    #[derive(Clone)]
    struct Model {
        room: usize,
        places: [usize; ITEMS.len()],
        wanted: u32,
    }

    impl Model {
        fn items(&self, place: usize) -> impl Iterator<Item = (&str, u32)> {
            ITEMS
                .into_iter()
                .zip(self.places)
                .filter(move |&(_, at)| at == place)
                .map(|(item, _)| item)
        }

        fn describe(&self) -> String {
            let doors: String =
                DOORS[self.room].iter().map(|door| format!("- {}\n", door.0)).collect();
            let items: String =
                self.items(self.room).map(|item| format!("- {}\n", item.0)).collect();
            format!("== Room {} ==\nDoors:\n{doors}\nItems:\n{items}", self.room)
        }

        fn weigh(&self) -> String {
            let weight: u32 = self.items(HELD).map(|item| item.1).sum();
            if weight == self.wanted {
                return format!("== Floor ==\nTry typing {weight}00 here.");
            }
            let others = if weight < self.wanted { "heavier" } else { "lighter" };
            format!("== Floor ==\nOthers are {others}.\n{}", self.describe())
        }
    }

    impl Game for Model {
        fn command(&mut self, line: &str) -> Result<String> {
            if self.items(HELD).any(|item| item.0 == "bomb") || line == "take spiral" {
                return Err("halted, or out of steps".into());
            }
            if let Some((verb, name)) = line.split_once(' ') {
                let item = ITEMS.iter().position(|item| item.0 == name).unwrap();
                let (from, to) = if verb == "take" { (self.room, HELD) } else { (HELD, self.room) };
                assert_eq!(std::mem::replace(&mut self.places[item], to), from, "{line}");
                return Ok("Done.".into());
            }
            if self.items(HELD).any(|item| item.0 == "glue") {
                return Ok("Stuck.".into());
            }
            match DOORS[self.room].iter().find(|door| door.0 == line).unwrap().1 {
                FLOOR => return Ok(self.weigh()),
                next => self.room = next,
            }
            Ok(self.describe())
        }
    }

    fn play_for(wanted: u32) -> Option<String> {
        let game = Model { room: 0, places: [0, 1, 1, 2, 3, 3, 4], wanted };
        play(game.clone(), &game.describe()).ok()
    }

    #[test]
    fn every_safe_load_is_found_past_the_traps() {
        for wanted in [0, 3, 5, 8, 9, 12, 14, 17, 20, 23, 25, 28, 29, 32, 34, 37] {
            assert_eq!(play_for(wanted), Some(format!("{wanted}00")));
        }
    }

    #[test]
    fn a_load_that_needs_a_trap_is_an_error() {
        assert_eq!(play_for(4), None);
    }
}
