// The panel of the opened mapping: its rung, as one would watch it online.

import { byId, fromTemplate, partsOf, setOptional, setState, setText, syncLines, syncList } from './dom.js';
import { showEvents } from './events.js';
import { showFormula } from './formula.js';
import { clock, count, duration, joined, lastGood, mappingState, number, warning } from './words.js';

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
  setText(byId('detail-name'), name);
  byId('detail-missing').hidden = m !== null;
  byId('detail-body').hidden = m === null;
  if (m === null) return;

  setOptional(panel.description, m.description);
  setText(panel.where, joined(
    m.controller,
    m.program && `program ${m.program}`,
    `every ${duration(m.period_seconds)}`,
    m.trigger === 'rising' && 'on a rising edge',
    m.shadow && 'in shadow, never written',
  ));
  setOptional(panel.policy, policy(m));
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
  setOptional(panel.evidence, m.shadow && joined(m.proven ? 'Proven' : `Not proven: ${m.not_proven}`, m.comparisons.covered, m.caution));
  byId('own-history').hidden = m.events.length === 0;
  showEvents(byId('own-events'), m.events);
}

// The gateway sends these keys only where they are not at their defaults.
function policy(m) {
  const keys = ['on_fault', 'on_overflow', 'on_io_fault', 'on_gap'].map((key) => m[key] && `${key}: ${m[key]}`);
  return joined(...keys, m.max_gap_seconds !== undefined && `max_gap: ${duration(m.max_gap_seconds)}`);
}

// Only some states tell how the rung condition came out. With a rising trigger
// a mapping rests whether it is true or false.
function showTruth({ state, trigger, evaluation }) {
  const known = trigger === 'level' && (state === 'disabled' || Boolean(evaluation.result));
  const truth = known ? String(state !== 'disabled') : '';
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
  setText(view.when, m.trigger === 'rising' && result ? 'as at the last rising edge' : 'Compute');
  view.working.hidden = !result;
  if (!result) return;
  setText(view.why, `in ${result.working_type}, because ${result.why}`);
  const last = { text: 'Result', value: result.value, note: joined(result.conversion, m.dest && fate(m)) };
  syncList(view.steps, [...evaluation.steps, last], {
    create: () => fromTemplate('step-template'),
    update(row, step) {
      setText(row.text, step.text);
      setText(row.value, step.value);
      setText(row.note, step.note);
    },
  });
  syncLines(view.notes, notes(result));
}

// A result may be from an earlier edge, and a write that got no answer may have
// arrived. Then neither is said.
function fate({ stored, shadow, problem, state }) {
  if (stored) return state !== 'fallback' && 'stored in Dest';
  return (shadow || (problem && state !== 'write_failed' && state !== 'incomplete')) && 'not written';
}

function notes({ flags, fault, approximate, assumed_rules: assumed }) {
  return [
    Object.entries(flags).map(([flag, set]) => `S:${flag} = ${Number(set)}`).join(' · '),
    fault && 'In ladder this is a minor fault of type 4, code 4.',
    approximate.length > 0 && `A controller may differ in the last digits of ${approximate.join(', ')}.`,
    ...assumed.map((rule) => `Assumed rule ${rule.name}: ${rule.text}`),
  ].filter(Boolean);
}

function counts({ evaluations, overflows, overwritten, comparisons }) {
  return joined(
    count(evaluations, 'evaluation'),
    overflows > 0 && count(overflows, 'overflow'),
    overwritten > 0 && `Dest overwritten ${count(overwritten, 'time')} by something else`,
    comparisons && `${number(comparisons.agreed)} agreed, ${number(comparisons.differed)} differed, ` +
      `${number(comparisons.unsettled)} unequal but undecided`,
  );
}
