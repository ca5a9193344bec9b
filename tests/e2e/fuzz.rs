//! The fuzz targets on their seeds, and on the same few mutations of each every time.

use raincast_fuzz::{self as targets, mutate};
use raincast_world::World;
use raincast_world::import::{NoFiles, Options, import};

use crate::fixtures::{files, releases, root};

fn seeds(subject: &str) -> Vec<Vec<u8>> {
    files(&root().join("fuzz/seeds").join(subject)).iter().map(|file| std::fs::read(file).unwrap()).collect()
}

fn run_with_mutations(target: fn(&[u8]), seed: &[u8]) {
    target(seed);
    let mut buffer = [0; 8192];
    for round in 0..40 {
        let length = mutate::copy(&mutate::any(seed, round), &mut buffer);
        target(&buffer[..length]);
    }
}

#[test]
fn every_seed_is_a_map_and_no_mutation_of_one_panics() {
    for subject in ["grid", "cub", "tmx", "tmj", "image", "xpm", "wad", "zip"] {
        for seed in seeds(subject) {
            import(&seed, "", &Options::default(), &NoFiles).and_then(|read| World::new(read.map)).unwrap();
            run_with_mutations(targets::import, &seed);
        }
    }
    seeds("xpm").iter().for_each(|seed| run_with_mutations(targets::texture, seed));
    seeds("streaks").iter().for_each(|seed| run_with_mutations(targets::streaks, seed));
    run_with_mutations(targets::wire, &raincast_protocol::ClientMessage::Ack { frame: 0x31 }.encode());
}

#[test]
fn mutated_maps_render_and_bake() {
    for file in files(&releases()[0].join("maps")) {
        let seed = std::fs::read(file).unwrap();
        let map = mutate::valid_map(&seed, 1, 16_384);
        assert!(map != seed);
        targets::frame(&map);
        targets::rom(&map);
    }
}
