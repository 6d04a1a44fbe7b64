import 'dayjs/locale/fr.js';
