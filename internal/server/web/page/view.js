// The user's choices. They are kept in the URL's fragment, so that a view can be bookmarked or sent.

const anyText = () => true;
const oneOf = (...values) => (value) => values.includes(value);
const isCount = (value) => /^[1-9]\d*$/.test(value);
const isTime = (value) => /^\d{4}-\d\d-\d\dT/.test(value) && !Number.isNaN(Date.parse(value));

// A link may hold anything, so a choice that fails its test is left out.
const tests = {
  filter: anyText,
  only: oneOf('problems', 'warnings', 'shadow'),
  controller: anyText,
  page: (value) => isCount(value) && value.length < 8,
  mapping: anyText,
  edit: oneOf('configuration', 'mapping', 'remove'),
  events: oneOf('problems'),
  search: anyText,
  from: isTime,
  to: isTime,
  before: (value) => isCount(value) && value.length < 19,
};

// Each choice is text, and empty at its default.
export const choices = {};

export const filled = (object) => Object.entries(object).filter(([, value]) => value !== '');

// The gateway takes no more than 16 words.
export const searchWords = (text) => text.trim().split(/\s+/, 16).join(' ');

const fragmentOf = (chosen) => String(new URLSearchParams(filled(chosen)));
const listeners = [];

// onChoice calls listener after each change, with the choices as they were before.
export const onChoice = (listener) => listeners.push(listener);

function adopt(changes) {
  const before = { ...choices };
  Object.assign(choices, changes);
  for (const listener of listeners) listener(before);
}

function urlWith(changes) {
  const url = new URL(document.URL);
  url.hash = fragmentOf({ ...choices, ...changes });
  return url;
}

// choose changes the view in place.
export function choose(changes) {
  history.replaceState(history.state, '', urlWith(changes));
  adopt(changes);
}

// stepTo changes the view so that the browser's Back undoes it.
export function stepTo(changes) {
  history.pushState({ cameFrom: fragmentOf(choices) }, '', urlWith(changes));
  adopt(changes);
}

// stepBack takes the last step back if that gives the wanted view, so that steps do not pile up.
export function stepBack(changes) {
  const isBehind = history.state?.cameFrom === fragmentOf({ ...choices, ...changes });
  if (!isBehind) {
    choose(changes);
    return;
  }
  history.replaceState(null, ''); // or a double click would go back twice
  history.back();
  adopt(changes);
}

function readFragment() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  adopt(Object.fromEntries(Object.entries(tests).map(([key, passes]) => {
    const value = fragment.get(key) ?? '';
    return [key, passes(value) ? value : ''];
  })));
}

// Closing a panel is a step back, and must not move the list.
history.scrollRestoration = 'manual';
addEventListener('popstate', readFragment);
readFragment();
