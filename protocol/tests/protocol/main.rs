//! Tests the encoding against vectors.json, which the JavaScript client is tested against too.

mod rain;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use raincast_protocol::{
    ClientExtension, ClientMessage, DecodeError, Features, Hello, Input, ServerExtension, ServerMessage,
};
use serde::de::DeserializeOwned;
use serde_json::Value;

fn bytes(hex: &Value) -> Vec<u8> {
    let hex = hex.as_str().unwrap_or_default().replace(' ', "");
    (0..hex.len()).step_by(2).map(|i| u8::from_str_radix(&hex[i..i + 2], 16).unwrap()).collect()
}

/// The vectors of the client or the server. Each is a message, its bytes and the picture that follows them.
fn vectors<T: DeserializeOwned>(side: &str) -> Vec<(T, Vec<u8>, Vec<u8>)> {
    let all: Value = serde_json::from_str(include_str!("../../vectors.json")).unwrap();
    let read = |v: &Value| (T::deserialize(&v["message"]).unwrap(), bytes(&v["hex"]), bytes(&v["picture"]));
    all[side].as_array().unwrap().iter().map(read).collect()
}

#[test]
fn client_messages_match_the_vectors() {
    for (message, bytes, _) in vectors::<ClientMessage>("client") {
        assert_eq!(message.encode(), bytes);
        assert_eq!(ClientMessage::decode(&bytes), Ok(message));
        for cut in 0..bytes.len() {
            assert!(matches!(ClientMessage::decode(&bytes[..cut]), Err(DecodeError::Malformed(_))));
        }
        assert!(ClientMessage::decode(&[&bytes[..], &[0]].concat()).is_err());
    }
}

#[test]
fn server_messages_match_the_vectors() {
    for (message, bytes, picture) in vectors::<ServerMessage>("server") {
        assert_eq!(message.encode(), bytes);
        assert_eq!(ServerMessage::decode(&[&bytes[..], &picture].concat()), Ok((message, &picture[..])));
    }
    assert_eq!(ServerMessage::decode(&[4, 0, 0, 0, 9]), Err(DecodeError::Unknown(4)));
}

#[test]
fn extensions_match_the_vectors_and_are_unknown_to_version_1() {
    for (message, bytes, _) in vectors::<ClientExtension>("client_extensions") {
        assert_eq!(message.encode(), bytes);
        assert_eq!(ClientExtension::decode(&bytes), Ok(message));
        assert!(ClientExtension::is_meant(&bytes) && ClientMessage::decode(&bytes).is_err());
        assert!((0..bytes.len()).all(|cut| ClientExtension::decode(&bytes[..cut]).is_err()));
    }
    assert!(ClientExtension::decode(&ClientExtension::FieldOfView(f32::NAN).encode()).is_err());
    for (message, bytes, picture) in vectors::<ServerExtension>("server_extensions") {
        assert_eq!(message.encode(), bytes);
        assert_eq!(ServerExtension::decode(&[&bytes[..], &picture].concat()), Ok((message, &picture[..])));
        assert!(matches!(ServerMessage::decode(&bytes), Err(DecodeError::Unknown(_))));
    }
    assert_eq!(Features::parse("extras,,smell,rain-layer").names(), ["rain-layer", "extras"]);
}

#[test]
fn each_fault_is_named() {
    assert_eq!(ClientMessage::decode(&[0; 4097]), Err(DecodeError::TooBig));
    assert_eq!(ClientMessage::decode(&[0, 0, 0, 0, 2, 0, 0xff]), Err(DecodeError::Version(2)));
    let why = |bytes: &[u8]| ClientMessage::decode(bytes).unwrap_err().to_string();
    assert!(
        why(&ClientMessage::Input(Input { yaw: f32::NAN, ..Input::default() }).encode()).contains("finite")
    );
    let mut hello = ClientMessage::Hello(Hello::new("street", 64, 64)).encode();
    hello[10..18].fill(0x7f);
    assert!(why(&hello).contains("length"));
}

proptest! {
    #![proptest_config(Config { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_damaged_message_is_refused_or_means_exactly_its_bytes(which: usize, at: usize, byte: u8) {
        static VECTORS: std::sync::LazyLock<Vec<Vec<u8>>> =
            std::sync::LazyLock::new(|| vectors::<ClientMessage>("client").into_iter().map(|v| v.1).collect());
        let mut bytes = VECTORS[which % VECTORS.len()].clone();
        let at = at % bytes.len();
        bytes[at] = byte;
        if let Ok(message) = ClientMessage::decode(&bytes) {
            prop_assert_eq!(message.encode(), bytes);
        }
    }
}
