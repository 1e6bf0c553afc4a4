// What has been typed and not applied, by the subject of the change.
// It outlives the editor's closing and a reload of the page, and ends with the tab.

const inMemory = new Map();

// Gateways behind one proxy share their storage.
const keyOf = (subject) => `${location.pathname} ${subject}`;

// A browser may forbid storage, or have no room. A draft then lasts until the page is reloaded.
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

// draftOf returns an object that may have keys, with the fields that differ from the file, and the reason that was typed.
export const draftOf = (subject) => inMemory.get(subject) ?? withStorage((storage) => JSON.parse(storage.getItem(keyOf(subject)))) ?? {};

export function keepDraft(subject, parts) {
  const draft = { ...draftOf(subject), ...parts };
  inMemory.set(subject, draft);
  withStorage((storage) => storage.setItem(keyOf(subject), JSON.stringify(draft)));
}

export function dropDraft(subject) {
  inMemory.delete(subject);
  withStorage((storage) => storage.removeItem(keyOf(subject)));
}
