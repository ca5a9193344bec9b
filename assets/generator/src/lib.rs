//! Paints Raincast's built-in textures.
//!
//! # Design
//!
//! Each texture is a function that paints on a canvas, whose texels have a colour, a relief, a gloss and a
//! glow. `canvas`, `paint`, `noise` and `lettering` are the tools, and most other modules are pictures
//! grouped by subject. The positions, colours and strengths in them are artwork, and were chosen by eye.
//!
//! # Contract
//!
//! Painting is deterministic, and gives the same pixels on every platform. The results are committed in
//! `assets/textures`, from where `raincast-world` embeds them, so the server does not depend on this crate.
//! After a change, run `cargo run --bin raincast-assets` to rewrite the files. A test fails if they are out
//! of date.
//!
//! # Example
//!
//! ```
//! let textures = raincast_assets::textures();
//! let brick = textures.iter().find(|texture| texture.name == "brick").unwrap();
//!
//! // Bricks cover one unit each way, at 128 texels to the unit.
//! assert_eq!(brick.image.dimensions(), (128, 128));
//! assert!(raincast_assets::index(&textures).contains(r#""brick": { "size": [1, 1]"#));
//! ```

mod canvas;
mod facades;
mod furniture;
mod garden;
mod ground;
mod interiors;
mod lettering;
mod noise;
mod paint;
mod rooms;
mod shops;
mod signs;
mod taxi;
mod texture;
mod walls;

use canvas::UNIT;
pub use texture::{Texture, index};

/// Every built-in texture.
pub fn textures() -> Vec<Texture> {
    let mut pictures = vec![
        ("brick", walls::brick()),
        ("stone", walls::stone()),
        ("ivy", walls::ivy()),
        ("concrete", walls::concrete()),
        ("plaster", walls::plaster()),
        ("wood", walls::wood()),
        ("metal", walls::metal()),
        ("coffers", walls::coffers()),
        ("pantiles", walls::pantiles()),
        ("door", walls::door()),
        ("asphalt", ground::asphalt()),
        ("road", ground::road()),
        ("crossing", ground::crossing()),
        ("paving", ground::paving()),
        ("kerb-south", ground::kerb(0)),
        ("kerb-west", ground::kerb(1)),
        ("kerb-north", ground::kerb(2)),
        ("kerb-east", ground::kerb(3)),
        ("cobbles", ground::cobbles()),
        ("tiles", ground::tiles()),
        ("grass", ground::grass()),
        ("water", ground::water()),
        ("facade-belfry", facades::belfry()),
        ("facade-red", facades::red_brick()),
        ("facade-brown", facades::brown_brick()),
        ("facade-yellow", facades::yellow_brick()),
        ("facade-teal", facades::teal()),
        ("facade-ochre", facades::ochre()),
        ("facade-limestone", facades::limestone()),
        ("facade-offices", facades::offices()),
        ("facade-cinema", facades::cinema()),
        ("front-noodles", shops::noodles()),
        ("front-bar", shops::bar()),
        ("front-books", shops::books()),
        ("front-laundry", shops::laundry()),
        ("front-cafe", shops::cafe()),
        ("front-chemist", shops::chemist()),
        ("front-records", shops::records()),
        ("front-shuttered", shops::shuttered()),
        ("front-house", shops::house()),
        ("front-alley", shops::alley()),
        ("front-cinema", shops::foyer()),
        ("bottles", rooms::bottle_wall()),
        ("wallpaper", rooms::wallpaper()),
        ("hearth", rooms::hearth()),
        ("sign-hotel", signs::hotel()),
        ("sign-bar", signs::cocktail()),
        ("sign-ramen", signs::ramen()),
        ("sign-cross", signs::cross()),
        ("sign-vinyl", signs::vinyl()),
        ("sign-marquee", signs::marquee()),
        ("sign-rooftop", signs::rooftop()),
        ("bulbs", signs::bulbs()),
        ("festoon", signs::festoon()),
        ("awning-red", signs::awning(0xb82c28)),
        ("awning-green", signs::awning(0x287050)),
        ("valance-red", signs::valance(0xb82c28)),
        ("valance-green", signs::valance(0x287050)),
        ("fence", furniture::fence()),
        ("railing", furniture::railing()),
        ("casement", furniture::casement()),
        ("verdigris", furniture::verdigris()),
        ("iron-stairs", furniture::iron_stairs()),
        ("poster-column", furniture::poster_column()),
        ("barrel", furniture::barrel()),
        ("plant", garden::plant()),
        ("tree", garden::tree()),
        ("cypress", garden::cypress()),
        ("jets", garden::jets()),
        ("rooftops", garden::rooftops()),
        ("risers", walls::risers()),
        ("jukebox", furniture::jukebox()),
        ("patron-hat", furniture::patron(0x586078, true)),
        ("patron", furniture::patron(0x984850, false)),
        ("hydrant", furniture::hydrant()),
        ("umbrella-red", furniture::passer_by(0x9c8460, 0xc82c30)),
        ("umbrella-blue", furniture::passer_by(0x484c60, 0x3060a0)),
        ("lamp-post", furniture::lamp_post()),
        ("globe", furniture::globe()),
        ("lantern", furniture::lantern()),
        ("column", furniture::column()),
        ("spandrel", furniture::spandrel()),
        ("vending", furniture::vending()),
        ("taxi-side", taxi::side()),
        ("taxi-nose", taxi::end(true)),
        ("taxi-tail", taxi::end(false)),
        ("taxi-glass", taxi::glass()),
        ("taxi-sign", taxi::sign()),
    ]
    .into_iter()
    .map(|(name, canvas)| Texture::new(name, &canvas, UNIT))
    .collect::<Vec<_>>();
    // Distant towers have an eighth of the usual texels per unit.
    let far = UNIT / 8;
    pictures.push(Texture::new(
        "tower-warm",
        &facades::tower([0xffc878, 0xffb060, 0xffe0b0], (2, 4), 1),
        far,
    ));
    pictures.push(Texture::new(
        "tower-cool",
        &facades::tower([0xa0d8ff, 0xc8f0e8, 0xffe0b0], (4, 3), 2),
        far,
    ));
    pictures
}
