//! Recorded walks, and playing them back.

use std::collections::BTreeMap;

use raincast_world::World;
use raincast_world::map::Weather;
use raincast_world::movement::{Body, Command, Doors, TICK_RATE};
use serde::{Deserialize, Serialize};

use crate::state::{PlayerId, State, Viewpoint};

/// The id of the only player in a replay.
const WALKER: PlayerId = 1;

/// One player's recording: the state at its start, and a command for each tick. Users keep these as files,
/// so the fields are a released format.
///
/// A replay retraces the walk exactly, unless another player worked a door while it was recorded.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Walk {
    /// The room's clock at the start, in seconds.
    pub time: f64,
    pub weather: Weather,
    pub body: Body,
    pub doors: Doors,
    pub commands: Vec<Command>,
}

impl Walk {
    pub fn seconds(&self) -> f64 {
        self.commands.len() as f64 / f64::from(TICK_RATE)
    }

    /// Whether the walk's starting state is possible in this world. Only such a walk may be replayed in it.
    pub fn fits(&self, world: &World) -> bool {
        self.body.is_in(world) && self.body.region(world).is_some() && self.doors.is_in(world)
    }
}

/// A position within a walk, which only moves forwards.
pub struct Replay {
    state: State,
    /// How many of the walk's commands have been run.
    tick: usize,
}

impl Replay {
    pub fn new(walk: &Walk) -> Self {
        let state = State { bodies: BTreeMap::from([(WALKER, walk.body)]), doors: walk.doors.clone() };
        Self { state, tick: 0 }
    }

    /// Plays `walk` on to `ticks` after its start, and returns the viewpoint there. After the last command
    /// the player stands still.
    ///
    /// A fraction of a tick is interpolated, because a film whose frame rate does not divide the tick rate
    /// would otherwise judder.
    pub fn seek(&mut self, world: &World, walk: &Walk, ticks: f64) -> Viewpoint {
        while self.tick < walk.commands.len().min(ticks as usize) {
            self.state.step(world, |_| walk.commands[self.tick]);
            self.tick += 1;
        }
        let mut next = self.state.clone();
        if let Some(&command) = walk.commands.get(self.tick) {
            next.step(world, |_| command);
        }
        let [from, to] = [&self.state, &next].map(|state| Viewpoint::of(&state.bodies[&WALKER], world));
        let fraction = ticks.fract() as f32;
        let shortest_turn = (to.yaw - from.yaw + 180.0).rem_euclid(360.0) - 180.0;
        Viewpoint {
            eye: from.eye + (to.eye - from.eye) * fraction,
            yaw: from.yaw + shortest_turn * fraction,
            pitch: from.pitch + (to.pitch - from.pitch) * fraction,
        }
    }

    /// How far each of the world's doors is open, from 0 to 1.
    pub fn doors(&self) -> &[f32] {
        self.state.doors.open()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use raincast_protocol::{Input, button};
    use raincast_world::Map;
    use rand_mt::Mt;

    use super::*;
    use crate::Simulation;

    /// A small room that is mostly doors, so that a random walk works some of them.
    const DOORS: &str = r#"{"version": 1, "spawn": {"x": 2.5, "y": 2.5}, "grid": {
        "legend": {".": {}, "W": {"wall": {"texture": "brick"}}, "D": {"door": {"texture": "brick"}}},
        "rows": ["WWWWW", "W.D.W", "WD.DW", "W.D.W", "WWWWW"]}}"#;

    #[test]
    fn a_replay_retraces_any_live_walk_tick_for_tick() {
        let world = Arc::new(World::new(Map::from_json(DOORS).unwrap()).unwrap());
        let mut walks_through_doors = 0;
        for seed in 0..20 {
            let mut random = Mt::new(seed);
            let mut simulation = Simulation::new(world.clone());
            let id = simulation.add_player(None);
            simulation.set_recording(id, true);
            let mut live = Vec::new();
            for tick in 1..=600 {
                if random.next_u32().is_multiple_of(10) {
                    let [forward, strafe, turn, buttons] = random.next_u32().to_le_bytes();
                    let input = Input {
                        forward: forward as i8,
                        strafe: strafe as i8,
                        turn: turn as i8,
                        buttons: buttons & (button::USE | button::RUN),
                        ..Input::default()
                    };
                    simulation.receive(id, Some(input));
                }
                simulation.advance_to(tick);
                live.push((tick, simulation.viewpoint(id).unwrap(), simulation.doors().to_vec()));
            }

            let walk = simulation.walk(id).unwrap();
            let mut replay = Replay::new(walk);
            for (tick, viewpoint, doors) in &live {
                assert_eq!(replay.seek(&world, walk, *tick as f64), *viewpoint, "seed {seed}, tick {tick}");
                assert_eq!(replay.doors(), doors, "seed {seed}, tick {tick}");
            }
            walks_through_doors += usize::from(live.iter().any(|(.., doors)| doors.contains(&1.0)));
        }
        assert!(walks_through_doors >= 10, "only {walks_through_doors} walks opened a door");
    }
}
