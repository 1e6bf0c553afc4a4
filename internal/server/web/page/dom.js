// Changes the page in place, so that focus and selected text outlive a refresh.
// Text only ever goes in as text: nothing here parses HTML.

import { clock } from './words.js';

export const byId = (id) => document.getElementById(id);

export function setText(element, text = '') {
  if (element.textContent !== text) element.textContent = text;
}

// setOptional hides the element while it has nothing to say.
export function setOptional(element, text) {
  setText(element, text || '');
  element.hidden = !text;
}

// setState shows words, and a tone that the style sheet draws as a shape and a colour.
export function setState(element, [words, tone]) {
  setText(element, words);
  element.dataset.tone = tone;
}

export function setTime(element, time) {
  setText(element, clock(time));
  element.dateTime = time;
}

// partsOf returns the root and its data-part elements, by name.
export function partsOf(root) {
  const parts = { root };
  for (const element of root.querySelectorAll('[data-part]')) parts[element.dataset.part] = element;
  return parts;
}

export const fromTemplate = (id) => partsOf(byId(id).content.firstElementChild.cloneNode(true));
export const plain = (tag) => ({ root: document.createElement(tag) });

const viewsOf = new WeakMap();

// syncList gives parent one child for each item. An item keeps its child for as
// long as its key stays in the list; the default key is the position.
export function syncList(parent, items, { key = (_, i) => i, create, update }) {
  const old = viewsOf.get(parent) ?? new Map();
  const views = new Map();
  items.forEach((item, i) => {
    const id = key(item, i);
    const view = old.get(id) ?? create(item);
    update(view, item);
    views.set(id, view);
  });
  for (const [id, view] of old) if (!views.has(id)) view.root.remove();
  viewsOf.set(parent, views);
  arrange(parent, [...views.values()].map((view) => view.root));
}

export function syncLines(list, lines) {
  syncList(list, lines, { create: () => plain('li'), update: (view, line) => setText(view.root, line) });
  list.hidden = lines.length === 0;
}

// Moving an element drops its focus and selection, so the others move around the one in use.
function arrange(parent, children) {
  const selection = getSelection();
  const inUse = selection.isCollapsed || !parent.contains(selection.anchorNode) ? document.activeElement : selection.anchorNode;
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next || child.contains(inUse)) next = child.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}
