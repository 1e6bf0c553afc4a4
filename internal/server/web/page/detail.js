// The panel of the opened mapping: its rung, as one would watch it online.

import { byId, fromTemplate, partsOf, setOptional, setState, setText, syncLines, syncList } from './dom.js';
import { showEvents } from './events.js';
import { showFormula } from './formula.js';
import { clock, count, duration, joined, lastGood, mappingState, number, span, warning } from './words.js';

const panel = partsOf(byId('detail'));
const latest = addEvaluation('evaluation');
const difference = addEvaluation('difference-evaluation');

function addEvaluation(id) {
  const view = fromTemplate('evaluation-template');
  byId(id).append(view.root);
  return view;
}

export function hideDetail() {
  panel.root.hidden = true;
}

// showDetail takes null for a mapping that the gateway does not have.
export function showDetail(name, m) {
  panel.root.hidden = false;
  if (byId('detail-name').textContent !== name) panel.description.classList.remove('whole');
  setText(byId('detail-name'), name);
  byId('detail-missing').hidden = m !== null;
  byId('detail-body').hidden = m === null;
  if (m === null) return;

  setOptional(panel.description, m.description);
  offerWholeDescription();
  setText(panel.where, joined(
    m.controller,
    m.program && `program ${m.program}`,
    `every ${duration(m.period_seconds)}`,
    m.trigger === 'rising' && 'on a rising edge',
    m.shadow && 'in shadow, never written',
  ));
  setOptional(panel.policy, policy(m));
  setOptional(panel.labels, m.labels && `Labels: ${joined(...Object.entries(m.labels).map(([label, value]) => `${label}=${value}`))}`);
  setState(panel.state, mappingState(m));
  setText(panel.since, m.since && `since ${clock(m.since)}`);
  setOptional(panel.reason, warning(m.reason));
  syncLines(panel.warnings, m.warnings.map(warning));
  byId('review').hidden = !m.review;
  syncLines(panel.review, m.review ?? []);
  setOptional(panel.lastGood, m.value === undefined && lastGood(m));
  showEvaluation(latest, m, m.evaluation);
  showTruth(m);
  latest.root.dataset.tone = m.problem || m.warnings.length > 0 ? 'warn' : 'good';
  byId('difference').hidden = !m.difference;
  if (m.difference) showEvaluation(difference, m, m.difference);
  setText(panel.counts, counts(m));
  setOptional(panel.evidence, m.shadow && evidence(m));
  byId('own-history').hidden = m.events.length === 0;
  showEvents(byId('own-events'), m.events);
}

function offerWholeDescription() {
  const { classList, scrollHeight, clientHeight } = panel.description;
  setOptional(panel.wholeDescription, classList.contains('whole') ? 'Show less' : scrollHeight > clientHeight && 'Show the whole description');
}

panel.wholeDescription.addEventListener('click', () => {
  panel.description.classList.toggle('whole');
  offerWholeDescription();
});

function evidence({ proven, not_proven: why, comparisons, caution, over_time: overTime }) {
  if (overTime) return 'A result over time is computed in shadow, and never compared: no block in the controller takes the same samples.';
  return joined(proven ? 'Proven' : `Not proven: ${why}`, comparisons.covered, caution);
}

// The gateway sends these keys only where they are not at their defaults.
function policy(m) {
  const keys = ['on_fault', 'on_overflow', 'on_io_fault', 'on_gap'].map((key) => m[key] && `${key}: ${m[key]}`);
  return joined(...keys, m.max_gap_seconds !== undefined && `max_gap: ${duration(m.max_gap_seconds)}`);
}

// Only some states tell how the rung condition came out. With a rising trigger
// a mapping rests whether it is true or false.
function showTruth({ state, trigger, evaluation, value, tally }) {
  const isFalse = state === 'disabled' || Boolean(tally?.paused && value !== undefined);
  const known = trigger === 'level' && (isFalse || Boolean(evaluation.result));
  const truth = known ? String(!isFalse) : '';
  setText(latest.truth, truth);
  latest.root.dataset.truth = truth;
}

function showEvaluation(view, m, evaluation) {
  view.condition.hidden = !m.enable;
  showFormula(view.enable, m.enable ?? '', evaluation.enable_operands);
  showFormula(view.expression, m.expression, evaluation.operands);
  setText(view.dest, m.dest ?? 'none, only exported');
  setOptional(view.destValue, evaluation.dest_value);

  const { result } = evaluation;
  setText(view.instruction, m.over_time ? aggregates[m.over_time] : 'CPT');
  setText(view.when, m.over_time ? settings(m) : m.trigger === 'rising' && result ? 'as at the last rising edge' : 'Compute');
  view.resetRung.hidden = !m.reset;
  showFormula(view.reset, m.reset ?? '', evaluation.reset_operands ?? []);
  view.tally.hidden = !m.tally;
  showRows(view.facts, 'fact-template', m.tally ? facts(m).filter(Boolean) : []);
  view.working.hidden = !result;
  if (!result) return;
  setText(view.stepsTitle, m.over_time ? 'Steps of the last sample' : 'Steps');
  setText(view.why, `in ${result.working_type}, because ${result.why}`);
  const last = m.over_time
    ? { text: 'Input', value: result.value, note: `not the result: it goes into the ${m.over_time}` }
    : { text: 'Result', value: result.value, note: joined(result.conversion, m.dest && fate(m)) };
  showRows(view.steps, 'step-template', [...evaluation.steps, last]);
  syncLines(view.notes, notes(result, m));
}

function showRows(list, template, rows) {
  syncList(list, rows, {
    create: () => fromTemplate(template),
    update(row, step) {
      setText(row.text, step.text);
      setText(row.value, step.value);
      setText(row.note, step.note);
    },
  });
}

const aggregates = { total: 'Total', increase: 'Increase', rate: 'Rate', average: 'Average', minimum: 'Minimum', maximum: 'Maximum' };
const timeUnits = { 1: 'second', 60: 'minute', 3600: 'hour', 86400: 'day' };

function settings({ over_time: kind, per_seconds: per, window_seconds: length, cutoff, rollover }) {
  return joined(
    per && `${kind === 'total' ? 'of an input ' : ''}per ${timeUnits[per] ?? span(per)}`,
    length && `over the last ${span(length)}`,
    cutoff !== undefined && `cutoff ${cutoff}`,
    rollover !== undefined && `rolls over at ${rollover}`,
  );
}

// facts returns the rows under Over time, with a false value for each that does not apply.
function facts(m) {
  const { input, paused, sampled_at: sampled, since, next_reset: next, closing } = m.tally;
  const withUnit = (value) => (m.unit ? `${value} ${m.unit}` : value);
  const isCutOff = m.cutoff !== undefined && input === '0' && m.evaluation.result && m.evaluation.result.value !== '0';
  return [
    m.value !== undefined && {
      text: 'Result', value: withUnit(m.value),
      note: joined(since && `${m.window_seconds ? 'its window begins at' : 'counting since'} ${clock(since)}`, m.dest && fate(m)),
    },
    sampled && {
      text: 'Last input', value: input ?? 'none',
      note: joined(`at ${clock(sampled)}`, paused && 'paused, so nothing is added', isCutOff && 'the expression is at or below cutoff'),
    },
    next && { text: 'Next reset', value: clock(next), note: `each day at ${m.reset_at.join(', ')}, ${m.time_zone ?? "the gateway's time"}` },
    closing && {
      text: 'Last closing value', value: withUnit(closing.value),
      note: joined(`at ${clock(closing.time)}`, m.previous && closingFate(m), closing.incomplete && warning(`incomplete: ${closing.reason}`)),
    },
    !closing && m.previous && { text: 'Last closing value', value: 'none', note: `the next reset gives one for ${m.previous}` },
  ];
}

function closingFate({ previous, shadow, tally }) {
  if (shadow) return `not written to ${previous}`;
  return tally.closing.stored ? `stored in ${previous}` : `yet to be stored in ${previous}`;
}

// A result may be from an earlier edge, and a write that got no answer may have
// arrived. Then neither is said.
function fate({ stored, shadow, problem, state }) {
  if (stored) return state !== 'fallback' && 'stored in Dest';
  return (shadow || (problem && state !== 'write_failed' && state !== 'incomplete')) && 'not written';
}

// No CPT stores the input of a result over time, so it sets no flags.
function notes({ flags, fault, approximate, assumed_rules: assumed }, { over_time: overTime }) {
  return [
    !overTime && Object.entries(flags).map(([flag, set]) => `S:${flag} = ${Number(set)}`).join(' · '),
    !overTime && fault && 'In ladder this is a minor fault of type 4, code 4.',
    approximate.length > 0 && `A controller may differ in the last digits of ${approximate.join(', ')}.`,
    ...assumed.map((rule) => `Assumed rule ${rule.name}: ${rule.text}`),
  ].filter(Boolean);
}

function counts({ evaluations, overflows, overwritten, comparisons, over_time: overTime }) {
  return joined(
    count(evaluations, 'evaluation'),
    overflows > 0 && count(overflows, 'overflow'),
    overwritten > 0 && `Dest overwritten ${count(overwritten, 'time')} by something else`,
    comparisons && !overTime && `${number(comparisons.agreed)} agreed, ${number(comparisons.differed)} differed, ` +
      `${number(comparisons.unsettled)} unequal but undecided`,
  );
}
