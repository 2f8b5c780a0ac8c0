import { claim, edit, trade } from '../../stm/test/tables/trading.js';
import { serve } from './support/processes.js';

serve({ claim, edit, trade });
