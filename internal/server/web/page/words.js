// Puts the API's states and numbers into a controls engineer's words.

const mappingStates = {
  waiting: ['Waiting', 'idle'],
  ok: ['OK', 'good'],
  disabled: ['Rung false', 'idle'],
  differs: ['Differs', 'warn'],
  offline: ['Controller offline', 'bad'],
  not_in_run: ['Not in Run', 'warn'],
  wrong_project: ['Wrong project', 'bad'],
  config_error: ['Does not fit the tags', 'bad'],
  bad_source: ['Bad source', 'bad'],
  fallback: ['Using fallback', 'warn'],
  math_fault: ['Math fault', 'bad'],
  out_of_range: ['Out of range', 'warn'],
  stale: ['Too late', 'warn'],
  write_failed: ['Write failed', 'bad'],
  contested: ['Contested', 'bad'],
  standby: ['Standby', 'idle'],
  incomplete: ['Incomplete', 'warn'],
};

// A window that is not full yet is incomplete, and that ends by itself.
const fillingState = ['Filling', 'idle'];

// These mean something else for a whole controller than for a mapping.
const controllerStates = {
  config_error: ['Listed twice', 'bad'],
  contested: ['Second gateway', 'bad'],
};

// Green is only for what needs nobody, so a warning takes it away.
export function mappingState({ state, shadow, agreement, in_doubt: inDoubt, problem, filling, trigger, warnings }) {
  let [words, tone] = mappingStates[state] ?? [state, problem ? 'warn' : 'idle'];
  if (state === 'disabled' && trigger === 'rising') words = 'Awaiting an edge';
  if (filling) [words, tone] = fillingState;
  if (state === 'ok' && shadow) [words, tone] = agreement === 'agrees' ? ['Agrees', 'good'] : [inDoubt ? 'Unsettled' : 'Not compared', 'idle'];
  if (state === 'disabled' && agreement === 'differs') [words, tone] = mappingStates.differs;
  if (problem || warnings.length === 0) return [words, tone];
  return [tone === 'good' ? `${words} for now` : words, 'warn'];
}

const eventKinds = {
  started: ['Started', 'idle'],
  stopped: ['Stopped', 'idle'],
  crashed: ['Stopped abruptly', 'bad'],
  reloaded: ['Reloaded', 'idle'],
  reload_refused: ['Reload refused', 'warn'],
  drained: ['Drained', 'idle'],
  undrained: ['Drain undone', 'idle'],
  project: ['Project changed', 'idle'],
  takeover: ['Took over', 'idle'],
  overwritten: ['Overwritten', 'warn'],
  rounding: ['Rounding', 'warn'],
  closed: ['Reset', 'idle'],
  preset: ['Preset', 'idle'],
  dropped: ['Writes dropped', 'warn'],
  warning: ['Warning', 'warn'],
  warning_ended: ['Warning ended', 'idle'],
};

// What was well once says nothing of now, so no event is green.
export function eventState({ kind, state, problem }) {
  if (kind === 'controller' && state === 'ok') return ['Controller running', 'idle'];
  if (kind === 'controller' && controllerStates[state]) return controllerStates[state];
  if (kind === 'closed' && problem) return ['Reset, incomplete', 'warn'];
  if (state === 'incomplete' && !problem) return fillingState;
  const [words, tone] = eventKinds[kind] ?? mappingStates[state] ?? [state || kind, problem ? 'warn' : 'idle'];
  return [words, tone === 'good' ? 'idle' : tone];
}

const modes = { run: 'Run', program: 'Program', test: 'Test', faulted: 'Faulted', changing: 'Changing mode' };

export function controllerState({ up, since, mode, state, problems, warned, warnings, ownership }) {
  if (ownership?.role === 'none') return ['On other gateways', 'idle'];
  if (!up) return since ? [`Offline since ${clock(since)}`, 'bad'] : ['Connecting', 'idle'];
  const words = modes[mode] ?? 'Mode unknown';
  if (mode === 'faulted' && ['ok', 'not_in_run', 'offline'].includes(state)) return [words, 'bad'];
  if (state === 'ok') return [words, problems + warned + warnings.length > 0 ? 'warn' : 'good'];
  if (state === 'not_in_run') return [words, 'warn'];
  if (state === 'offline') return ['Busy', 'warn']; // it answers, so this is a download or an edit
  const [cause, tone] = controllerStates[state] ?? mappingStates[state] ?? [state, 'warn'];
  return [joined(cause, mode !== 'run' && modes[mode]), mode === 'faulted' ? 'bad' : tone];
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
