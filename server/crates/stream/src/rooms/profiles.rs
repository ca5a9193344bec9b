//! What each player has chosen: a name, and a field of view.

use raincast_protocol::{FIELDS_OF_VIEW, MAX_NAME};
use raincast_render::Camera;
use raincast_sim::PlayerId;
use raincast_util::lock;

use super::Room;

pub(super) struct Profile {
    name: String,
    pub fov: f32,
}

impl Default for Profile {
    fn default() -> Self {
        Self { name: String::new(), fov: Camera::DEFAULT_FOV }
    }
}

impl Room {
    /// The id and the name of each player who has one.
    pub fn names(&self) -> Vec<(PlayerId, String)> {
        let profiles = lock(&self.profiles);
        let named = profiles.iter().filter(|(_, profile)| !profile.name.is_empty());
        named.map(|(&id, profile)| (id, profile.name.clone())).collect()
    }

    pub(crate) fn set_name(&self, id: PlayerId, name: &str) {
        if let Some(profile) = lock(&self.profiles).get_mut(&id) {
            profile.name = tidy(name);
        }
        self.resend_state();
    }

    pub(crate) fn set_fov(&self, id: PlayerId, fov: f32) {
        if let Some(profile) = lock(&self.profiles).get_mut(&id) {
            profile.fov = fov.clamp(*FIELDS_OF_VIEW.start(), *FIELDS_OF_VIEW.end());
        }
    }
}

/// Makes a name one short line. The marks that set the direction of text go too, because they would reverse the
/// sentence that the name is shown in.
fn tidy(name: &str) -> String {
    let is_kept =
        |c: &char| !c.is_control() && !matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let spaced: String =
        name.chars().map(|c| if c.is_whitespace() { ' ' } else { c }).filter(is_kept).collect();
    let short: String =
        spaced.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(MAX_NAME).collect();
    short.trim_end().into()
}
