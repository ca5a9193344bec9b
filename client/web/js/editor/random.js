// Generates names that nobody can guess.

/** Returns 128 random bits in hexadecimal. `crypto.randomUUID` is not used, because it needs HTTPS. */
export function randomName() {
  return [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}
