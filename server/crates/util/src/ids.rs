//! Ids and secrets, drawn from the operating system's random number generator.

/// Writes bytes as lower-case hexadecimal.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Returns `BYTES` random bytes in hexadecimal.
pub fn random_hex<const BYTES: usize>() -> String {
    hex(&random_bytes(BYTES))
}

/// Returns `length` characters of five random bits each. The alphabet is Crockford's base 32, which has no
/// look-alikes, so a person can read the id aloud.
pub fn random_id(length: usize) -> String {
    const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
    random_bytes(length).iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])).collect()
}

/// Returns a random number from 0 to 1, for spreading out retries.
pub fn random_fraction() -> f32 {
    f32::from(random_bytes(1)[0]) / 255.0
}

fn random_bytes(count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    getrandom::fill(&mut bytes).expect("the operating system has random numbers");
    bytes
}
