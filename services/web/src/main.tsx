import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { Router } from 'wouter';
import { App } from './app/app.tsx';
import { BASE_PATH } from './app/base-path.ts';
import { keepShell } from './app/offline.ts';
import './style.css';

createRoot(document.getElementById('app') as HTMLElement).render(
  <StrictMode>
    <Router base={BASE_PATH}>
      <App />
    </Router>
  </StrictMode>,
);
// Without it the app still works, but cannot be reloaded offline.
keepShell().catch(() => {});
