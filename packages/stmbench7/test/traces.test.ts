import { sized } from '../../../test/soak/size.js';
import { describeTrace, MEMO_VARIANTS } from './traces.js';

describeTrace(
  '--size tiny -w r --ops 5000',
  '487d5cccee1e21202d48c813184efb3d5ee34da8b9ba559b99b350180a15007b',
  sized(['--memo off'], MEMO_VARIANTS),
);
describeTrace(
  '--size tiny -w w --ops 10000',
  'a414527ffa47cdbc6780382acb70251f47f517eb447c91447f302d6a0d2dd8dc',
  sized(['--memo all --policy version'], MEMO_VARIANTS),
);
