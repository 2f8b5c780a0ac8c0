import { atomic, subscribe } from 'atom-stm';
import { serve } from '../../stm/test/heap/support.js';

await serve({
  count(heap, commits) {
    const pair = heap.root('pair');
    for (let done = 0; done < commits; done++) atomic(() => pair.map((each) => each.update((n) => n + 1)));
  },

  /** Returns at once, so that only its subscription keeps it running. */
  answer(heap) {
    const [question, answer] = heap.root('pair');
    const stop = subscribe(
      () => question.get(),
      (value) => {
        answer.set(value + 1);
        if (value > 0) stop();
      },
    );
  },
});
