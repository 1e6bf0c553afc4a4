// The gateway's history, with its search and its pages. It asks by itself,
// so that a slow search never makes the live values late.

import { byId, setOptional } from './dom.js';
import { showEvents } from './events.js';
import { getJSON } from './request.js';
import { choices, choose, filled, onChoice, searchWords, stepTo } from './view.js';

const pageSize = 25;
const patience = 30_000;
// A search may go through a month of events, so it is repeated less often than the page's other requests.
const searchInterval = 10_000;

let request = null; // while one is under way
let nextSearch = 0;
let oldestShown = '';
let openMapping;

// The gateway searches an event's state and kind by their names. These are the words on the page that differ from those names.
const names = {
  'rung false': 'disabled',
  'does not fit the tags': 'config_error',
  'using fallback': 'fallback',
  'too late': 'stale',
  'controller running': 'controller ok',
  'listed twice': 'controller config_error',
  'second gateway': 'controller contested',
  'project changed': 'project',
  'took over': 'takeover',
};
const rowWords = new RegExp(`\\b(${Object.keys(names).join('|')})\\b`, 'g');
const filterOf = (search) => searchWords(search).toLowerCase().replace(rowWords, (words) => names[words]);

const parametersOf = ({ controller, events, search, from, to, before }) => filled({
  controller, only: events, filter: filterOf(search), from: from && new Date(from).toISOString(), to: to && new Date(to).toISOString(), before,
});
const isSearch = () => Boolean(searchWords(choices.search) || choices.from || choices.to || choices.before);

// refreshHistory is called after each answer of the gateway.
export async function refreshHistory() {
  if (request || (isSearch() && Date.now() < nextSearch)) return;
  if (Date.parse(choices.from) > Date.parse(choices.to)) {
    show([], 'From is later than To.');
    return;
  }
  const mine = (request = new AbortController());
  try {
    const signal = AbortSignal.any([mine.signal, AbortSignal.timeout(patience)]);
    const answer = await getJSON('api/v1/events', [...parametersOf(choices), ['limit', pageSize + 1]], signal);
    if (mine.signal.aborted) return;
    if (!answer?.events) throw new Error('something else answers at its address');
    show(answer.events, parametersOf(choices).length > 0 ? 'No event matches.' : 'Nothing has happened yet.');
  } catch (error) {
    if (mine.signal.aborted) return;
    show([], `The history cannot be shown: ${error.name === 'TimeoutError' ? 'the gateway took too long' : error.message}.`);
  }
  request = null;
  nextSearch = Date.now() + searchInterval;
}

export function abandonHistory() {
  request?.abort();
  request = null;
  nextSearch = 0;
}

function show(events, ifEmpty) {
  const shown = events.slice(0, pageSize);
  showEvents(byId('events'), shown, openMapping);
  setOptional(byId('no-events'), events.length === 0 && ifEmpty);
  oldestShown = events.length > pageSize ? String(shown.at(-1).number) : '';
  byId('more-events').hidden = !oldestShown && !choices.before;
  byId('newest-events').setAttribute('aria-disabled', !choices.before);
  byId('older-events').setAttribute('aria-disabled', !oldestShown);
}

// The fields are in the browser's zone. A link has UTC, so that it means the same everywhere.
function toField(time) {
  if (!time) return '';
  const date = new Date(time);
  return new Date(date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

const fromField = ({ value, validity }) => (value && validity.valid ? new Date(value).toISOString().replace('.000', '') : '');

function showChoices(before = {}) {
  for (const button of byId('only-events').children) button.setAttribute('aria-pressed', button.value === choices.events);
  if (before.search !== choices.search) byId('event-search').value = choices.search;
  for (const key of ['from', 'to']) {
    // Setting a field that is being typed in would move its cursor.
    if (fromField(byId(`events-${key}`)) !== choices[key]) byId(`events-${key}`).value = toField(choices[key]);
  }
  byId('clear-events').hidden = !(choices.search || choices.from || choices.to);
}

function turnTo(before) {
  stepTo({ before });
  byId('history-title').scrollIntoView();
}

// startHistory calls open with the name of a mapping that the user picks.
export function startHistory(open) {
  openMapping = open;
  const narrow = (changes) => choose({ ...changes, before: '' });
  let typing;
  byId('event-search').addEventListener('input', ({ target }) => {
    clearTimeout(typing);
    typing = setTimeout(() => narrow({ search: target.value }), 300);
  });
  for (const key of ['from', 'to']) byId(`events-${key}`).addEventListener('change', ({ target }) => narrow({ [key]: fromField(target) }));
  for (const button of byId('only-events').children) button.addEventListener('click', () => narrow({ events: button.value }));
  byId('clear-events').addEventListener('click', () => {
    narrow({ search: '', from: '', to: '' });
    byId('event-search').focus();
  });
  byId('newest-events').addEventListener('click', () => choices.before && turnTo(''));
  byId('older-events').addEventListener('click', () => oldestShown && oldestShown !== choices.before && turnTo(oldestShown));

  onChoice((before) => {
    showChoices(before);
    if (String(parametersOf(before)) === String(parametersOf(choices))) return;
    abandonHistory();
    refreshHistory();
  });
  showChoices();
}
