// The example as it is, except that it does not outlive the test that has started it.
import '../../examples/stock-service/cluster.js';

process.on('disconnect', () => process.exit());
process.channel.unref();
