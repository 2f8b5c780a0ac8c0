import { describeTrace } from './traces.js';

describeTrace('--size small -w rw --ops 3000', 'aa223db5eec3e9212919dce78f06fd803fb23c64a3913e6baa769b4f1836ab32');
describeTrace('--size medium -w rw --ops 300', '1a5fdffd0643a8c547c0a6fd593b8b1020920617a4c7677a6509ae8f6ed8e635');
describeTrace(
  '--size medium -w rw --ops 5000 --no-traversals',
  'e1c846d0c1d4470b0bdc5c7270db46e54a9099e3df18ee7d9175a9c9f8b1d72d',
);
describeTrace(
  '--size medium -w r --ops 2000 --no-rw-traversals --no-sms',
  '8fde6642fcfac6601132e08c8fd9c3eab30b5c2c9227528c62a87f992ff3f3cb',
);
