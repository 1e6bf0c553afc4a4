// Puts the API's states and numbers into a controls engineer's words.

// The gateway judges the health of everything on the page. The style sheet draws it as a tone.
const tones = { good: 'good', idle: 'idle', warning: 'warn', fault: 'bad' };
export const toneOf = (health) => tones[health] ?? 'warn';

const mappingStates = {
  waiting: 'Waiting',
  ok: 'OK',
  disabled: 'Rung false',
  differs: 'Differs',
  offline: 'Controller offline',
  not_in_run: 'Not in Run',
  wrong_project: 'Wrong project',
  config_error: 'Does not fit the tags',
  bad_source: 'Bad source',
  fallback: 'Using fallback',
  math_fault: 'Math fault',
  out_of_range: 'Out of range',
  stale: 'Too late',
  write_failed: 'Write failed',
  contested: 'Contested',
  standby: 'Standby',
  incomplete: 'Incomplete',
};

// A window that is not full yet is incomplete, and that ends by itself.
const fillingState = 'Filling';

// These mean something else for a whole controller than for a mapping.
const controllerStates = {
  config_error: 'Listed twice',
  contested: 'Second gateway',
};

export const mappingState = (mapping) => [mappingWords(mapping), toneOf(mapping.health)];

function mappingWords({ state, shadow, agreement, in_doubt: inDoubt, filling, trigger, warnings }) {
  const forNow = warnings.length > 0 ? ' for now' : '';
  if (filling) return fillingState;
  if (state === 'ok' && !shadow) return `OK${forNow}`;
  if (state === 'ok' && agreement === 'agrees') return `Agrees${forNow}`;
  if (state === 'ok') return inDoubt ? 'Unsettled' : 'Not compared';
  if (state === 'disabled' && agreement === 'differs') return mappingStates.differs;
  if (state === 'disabled' && trigger === 'rising') return 'Awaiting an edge';
  return mappingStates[state] ?? state;
}

const eventKinds = {
  started: 'Started',
  stopped: 'Stopped',
  crashed: 'Stopped abruptly',
  reloaded: 'Reloaded',
  reload_refused: 'Reload refused',
  drained: 'Drained',
  undrained: 'Drain undone',
  project: 'Project changed',
  takeover: 'Took over',
  overwritten: 'Overwritten',
  rounding: 'Rounding',
  closed: 'Reset',
  preset: 'Preset',
  dropped: 'Writes dropped',
  warning: 'Warning',
  warning_ended: 'Warning ended',
};

export const eventState = (event) => [eventWords(event), toneOf(event.health)];

function eventWords({ kind, state, problem }) {
  if (kind === 'controller' && state === 'ok') return 'Controller running';
  if (kind === 'controller' && controllerStates[state]) return controllerStates[state];
  if (kind === 'closed' && problem) return 'Reset, incomplete';
  if (state === 'incomplete' && !problem) return fillingState;
  return eventKinds[kind] ?? mappingStates[state] ?? (state || kind);
}

const modes = { run: 'Run', program: 'Program', test: 'Test', faulted: 'Faulted', changing: 'Changing mode' };

export const controllerState = (controller) => [controllerWords(controller), toneOf(controller.health)];

function controllerWords({ up, since, mode, state, ownership }) {
  if (ownership?.role === 'none') return 'On other gateways';
  if (!up) return since ? `Offline since ${clock(since)}` : 'Connecting';
  if (state === 'offline' && mode !== 'faulted') return 'Busy'; // it answers, so this is a download or an edit
  if (['ok', 'not_in_run', 'offline'].includes(state)) return modes[mode] ?? 'Mode unknown';
  return joined(controllerStates[state] ?? mappingStates[state] ?? state, mode !== 'run' && modes[mode]);
}

export const lastGood = ({ last_good_value: value, last_good_time: time, unit }) =>
  value !== undefined && `Last good value ${value}${unit ? ` ${unit}` : ''}, at ${clock(time)}`;

export const number = (n) => n.toLocaleString('en-US');
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? '' : 's'}`;
// A reason may begin with a name, which must keep its spelling.
export const sentence = (text = '') => text.replace(/^(the|an?|another|its?|in|mapping|nobody|not?|source|waiting|cannot|this|some(?:thing|one)|nothing|since|there) /, (word) => word[0].toUpperCase() + word.slice(1));
export const fullSentence = (text) => sentence(text).replace(/^(editing|give|added|changed|removed|names) /, (word) => word[0].toUpperCase() + word.slice(1)).replace(/[^.?!]$/, '$&.');
// The gateway's warnings and reasons tell the time in UTC.
export const warning = (text) => sentence(text).replace(/(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:Z| UTC)/g, (_, day, time) => clock(`${day}T${time}Z`));
export const joined = (...parts) => parts.filter(Boolean).join(' · ');

const timeUnits = [[86400, 'd'], [3600, 'h'], [60, 'min']];

export function duration(seconds) {
  const [length, unit] = timeUnits.find(([length]) => seconds >= length) ?? [];
  if (unit) return `${Math.floor(seconds / length)} ${unit}${seconds % length > 0 ? ` ${duration(seconds % length)}` : ''}`;
  if (seconds >= 1) return `${Number(seconds.toFixed(2))} s`;
  return `${Number((seconds * 1000).toFixed(seconds < 0.01 ? 1 : 0))} ms`;
}

// elapsed rounds a long time to its two largest units.
export function elapsed(seconds) {
  const step = seconds >= 86400 ? 3600 : seconds >= 3600 ? 60 : seconds >= 1 ? 1 : 0.001;
  return duration(Math.round(seconds / step) * step);
}

// The owner tag has room for 16 bytes, so of a longer name it holds the start and a checksum.
export const nodeName = (name) => name.replace(/^(.+)~[0-9a-f]{4}$/, 'the gateway whose name begins with $1');

// span uses the largest unit that gives a whole number.
export function span(seconds) {
  const unit = timeUnits.find(([length]) => seconds % length === 0);
  return unit ? `${seconds / unit[0]} ${unit[1]}` : duration(seconds);
}

export function clock(time) {
  const date = new Date(time);
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}
