// Shows an expression or a rung condition with each tag's value under its name.

import { plain, setText, syncList } from './dom.js';

export function showFormula(element, source, operands) {
  syncList(element, split(source, operands), {
    create: () => plain('span'),
    update({ root }, { text, operand }) {
      setText(root, text);
      root.classList.toggle('operand', Boolean(operand));
      root.dataset.value = operand?.value ?? '?';
      root.title = operand?.type ?? '';
    },
  });
}

// split cuts the source at each whole use of an operand. The longest is tried
// first, so that Tank[i].Level is one piece and not a use of i.
function split(source, operands) {
  if (operands.length === 0) return [{ text: source }];
  const byText = new Map(operands.map((operand) => [operand.text.toLowerCase(), operand]));
  const names = [...byText.keys()].sort((a, b) => b.length - a.length).map((name) => name.replace(/\W/g, '\\$&'));
  const use = new RegExp(`(?<![\\w.:#$\\\\])(${names.join('|')})(?![\\w:([]|\\.\\w)`, 'i');
  return source
    .split(use)
    .map((text, i) => ({ text, operand: i % 2 === 1 ? byText.get(text.toLowerCase()) : undefined }))
    .filter((piece) => piece.text !== '');
}
