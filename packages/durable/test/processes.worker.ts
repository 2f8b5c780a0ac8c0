import { atomic, atomicAsync, retry, subscribe } from 'atom-stm';
import { shopIn } from './shop.js';
import { serve } from './support/processes.js';

serve({
  total: (heap) => shopIn(heap).total(),
  stockOf: (heap, name) => shopIn(heap).items.get(name).stock,
  count: (heap, times) => {
    const { sales } = shopIn(heap);
    for (let done = 0; done < times; done++) sales.update((count) => count + 1);
  },
  commute: async (heap, times) => {
    const { sales } = shopIn(heap);
    const add = () => atomicAsync(async () => sales.commute((count) => count + 1));
    await Promise.all(Array.from({ length: times }, add));
  },
  sellOut: async (heap, name, buyers) => {
    const shop = shopIn(heap);
    const buy = async () => {
      const order = await atomicAsync(async () => shop.buy(name));
      return order === 0 ? [] : [order, ...(await buy())];
    };
    return (await Promise.all(Array.from({ length: buyers }, buy))).flat();
  },
  takeBlocking: (heap) => shopIn(heap).parcels.take(),
  takeAwaiting: (heap) => atomicAsync(async () => shopIn(heap).parcels.take()),
  awaitSales: (heap, count) => atomic(() => shopIn(heap).sales.get() >= count || retry()),
  hearStock: (heap, name, last) =>
    new Promise((resolve) => {
      const heard = [];
      const stop = subscribe(
        () => shopIn(heap).items.get(name).stock,
        (stock) => {
          if (heard.push(stock) === 1) shopIn(heap).parcels.put('listening');
          if (stock !== last) return;
          stop();
          resolve(heard);
        },
      );
    }),
});
