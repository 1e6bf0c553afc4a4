// Asks the gateway as one types: after a pause, one request at a time, and only the latest answer counts.

// latestOnly returns soon, which takes a question in place of any earlier one, and drop, which forgets them all.
// A question has ask, show for its answer, and fail for its error.
export function latestOnly(pause) {
  let latest, due, timer;
  let isAsking = false;

  async function askDue() {
    if (isAsking || !due) return;
    const question = due;
    due = null;
    isAsking = true;
    const tell = await question.ask().then((answer) => () => question.show(answer), (error) => () => question.fail(error));
    isAsking = false;
    askDue();
    if (question === latest) tell();
  }

  function drop() {
    clearTimeout(timer);
    latest = due = null;
  }

  function soon(question) {
    drop();
    latest = question;
    timer = setTimeout(() => {
      due = question;
      askDue();
    }, pause);
  }

  return { soon, drop };
}
