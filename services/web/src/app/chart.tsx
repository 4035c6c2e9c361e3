import {
  BarController,
  BarElement,
  CategoryScale,
  Chart as ChartJs,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  PointElement,
  Tooltip,
} from 'chart.js';
import type { ReactNode } from 'react';
import { Chart as Canvas } from 'react-chartjs-2';

ChartJs.register(
  BarController,
  BarElement,
  CategoryScale,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  PointElement,
  Tooltip,
);
// These read on light and on dark.
ChartJs.defaults.color = '#7d8494';
ChartJs.defaults.borderColor = '#7d849426';
ChartJs.defaults.font.family = getComputedStyle(document.body).fontFamily;
const COLORS = ['#6d66f0', '#14b8a6', '#f59e0b', '#f43f5e', '#0ea5e9', '#a855f7'];

interface Props {
  title: string;
  type: 'bar' | 'line';
  labels: string[];
  series: { label: string; data: (number | null)[] }[];
}

export function Chart({ title, type, labels, series }: Props): ReactNode {
  const datasets = series.map((each, index) => {
    const color = COLORS[index % COLORS.length];
    return {
      ...each,
      id: index,
      backgroundColor: color,
      borderColor: color,
      borderWidth: 2,
      borderRadius: 4,
      pointRadius: labels.length > 20 ? 0 : 3,
    };
  });
  return (
    <div className="chart">
      <Canvas
        key={type}
        type={type}
        aria-label={`Chart: ${title}`}
        datasetIdKey="id"
        data={{ labels, datasets }}
        options={{
          animation: false,
          maintainAspectRatio: false,
          interaction: { mode: 'index', intersect: false },
          scales: {
            x: { grid: { display: false }, ticks: { maxTicksLimit: 8, maxRotation: 0 } },
            y: { beginAtZero: true, ticks: { maxTicksLimit: 6 } },
          },
          plugins: { legend: { position: 'bottom', labels: { boxWidth: 10, boxHeight: 10 } } },
        }}
      />
    </div>
  );
}
