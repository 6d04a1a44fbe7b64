// Apart from the filter, so that planning a join does not add the shuffle's readers to a page's first load.

/** At most. With three bits set in one word, about one in fifty other keys passes. */
export const FILTER_BYTES_PER_KEY = 3;
