// Lists a WAD's levels from its directory, so that one can be chosen before tens of megabytes are sent.

const ENTRY_BYTES = 16;

/**
 * Returns the names of the levels. For a file that is not a WAD the list is empty, and the server decides what it is.
 * @param {File} file
 */
export async function wadLevels(file) {
  const text = new TextDecoder("latin1");
  const head = await file.slice(0, 12).arrayBuffer();
  if (head.byteLength < 12 || !/^[IP]WAD/.test(text.decode(head))) return [];
  const [count, start] = [4, 8].map((offset) => new DataView(head).getUint32(offset, true));
  const directory = text.decode(await file.slice(start, start + count * ENTRY_BYTES).arrayBuffer());
  const names = Array.from({ length: directory.length / ENTRY_BYTES }, (_, index) => {
    return directory.slice(index * ENTRY_BYTES + 8, (index + 1) * ENTRY_BYTES).split("\0")[0];
  });
  // A level starts with an empty marker lump, which is recognised by the name of the lump after it.
  return names.filter((_, index) => ["THINGS", "TEXTMAP"].includes(names[index + 1]));
}
