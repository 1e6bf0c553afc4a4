// Joins the user's choices, the gateway's answers and the parts of the page.

import { fewCards, showControllers } from './controllers.js';
import { hideDetail, showDetail } from './detail.js';
import { byId, setOptional } from './dom.js';
import { offerEditor } from './editor.js';
import { abandonHistory, refreshHistory, startHistory } from './history.js';
import { focusMapping, showMappings } from './mappings.js';
import { firstRow, pageSize, showPager } from './pager.js';
import { startPolling } from './poll.js';
import { getJSON } from './request.js';
import { showRunning } from './running.js';
import { showLost, showPaused, showSummary } from './summary.js';
import { choices, choose, filled, onChoice, searchWords, stepBack, stepTo } from './view.js';

let allControllers = false;
let focusDetail = false;

// narrowing returns the parameters that choose the mappings of the list.
function narrowing() {
  return { filter: searchWords(choices.filter), only: choices.only, controller: choices.controller, order: 'problems' };
}

function showChoices(before = {}) {
  if (before.filter !== choices.filter) byId('filter').value = choices.filter;
  byId('csv').href = `api/v1/status.csv?${new URLSearchParams(filled(narrowing()))}`;
  for (const button of byId('only').children) button.setAttribute('aria-pressed', button.value === choices.only);
  setOptional(byId('one-controller'), choices.controller && `${choices.controller} ×`);
  if (choices.mapping) return;
  const hadFocus = byId('detail').contains(document.activeElement);
  hideDetail();
  if (hadFocus) focusMapping(before.mapping);
}

const narrow = (changes) => choose({ ...changes, page: '' });

// Back closes the panel, however many mappings it has shown.
function openMapping(name) {
  focusDetail = true;
  (choices.mapping ? choose : stepTo)({ mapping: name });
}

const closeMapping = () => stepBack({ mapping: '' });
const toggleMapping = (name) => (name === choices.mapping ? closeMapping() : openMapping(name));

async function load(signal) {
  const { mapping } = choices;
  const cards = allControllers ? 1e6 : fewCards;
  const [status, detail] = await Promise.all([
    getJSON('api/v1/status', filled({ ...narrowing(), offset: firstRow(), limit: pageSize, controller_limit: cards }), signal),
    mapping ? getJSON('api/v1/mapping', { name: mapping }, signal) : null,
  ]);
  if (!status?.totals) throw new Error('something else answers at its address');
  return { status, detail };
}

function show({ status, detail }) {
  // The two answers may be a scan apart, and the row should agree with the panel.
  status.mappings = status.mappings.map((row) => (row.name === detail?.name ? detail : row));
  showControllers(status, { expanded: allControllers, choose: (controller) => narrow({ controller, before: '' }) });
  showMappings(status, { opened: choices.mapping, toggle: toggleMapping });
  showPager(status);
  if (choices.mapping) showDetail(choices.mapping, detail);
  showRunning(status);
  offerEditor(status);
  showSummary(status);
  refreshHistory();
  if (focusDetail) byId('detail').focus();
  focusDetail = false;
}

function lose(error) {
  abandonHistory();
  showLost(error);
}

function onKey(event) {
  if (choices.edit || event.target.matches('input, textarea, select') || event.ctrlKey || event.metaKey) return;
  if (event.key === 'Escape' && choices.mapping) closeMapping();
  if (event.key === '/') {
    event.preventDefault();
    byId('filter').focus();
  }
}

const onClick = (element, action) => element.addEventListener('click', () => action(element));

let typing;
byId('filter').addEventListener('input', () => {
  clearTimeout(typing);
  typing = setTimeout(() => narrow({ filter: byId('filter').value }), 120);
});
for (const button of byId('only').children) onClick(button, () => narrow({ only: button.value }));
onClick(byId('one-controller'), () => narrow({ controller: '', before: '' }));
onClick(byId('close'), closeMapping);
onClick(byId('log-in'), () => location.reload());
onClick(byId('more-controllers'), () => {
  allControllers = !allControllers;
  refresh();
});
addEventListener('keydown', onKey);
onChoice((before) => {
  showChoices(before);
  refresh();
});

showChoices();
startHistory(openMapping);
const refresh = startPolling({ load, show, lose, pause: showPaused });
