// The logistic growth curve. A test compares it with qfaray/screens/growth.py.

function logistic(time, { K, r, P }) {
  const decay = Math.exp(-r * time);
  return (K * P) / (P * (1 - decay) + K * decay);
}
