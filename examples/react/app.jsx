import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { bookPair, seats, summary, toggle } from './show.js';
import { useQuery } from './use-query.js';

function Seats() {
  return useQuery(seats).map(([seat, isTaken]) => (
    <label key={seat}>
      <input type="checkbox" checked={isTaken} onChange={() => toggle(seat)} /> {seat}
    </label>
  ));
}

function Summary() {
  return <p role="status">{useQuery(summary)}</p>;
}

createRoot(document.querySelector('main')).render(
  <StrictMode>
    <Seats />
    <Summary />
    <button type="button" onClick={bookPair}>
      Book a pair
    </button>
  </StrictMode>,
);
