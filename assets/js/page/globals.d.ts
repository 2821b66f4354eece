// What Dash and Plotly put on the window, and what the page adds for its tests.
interface Window {
  dash_clientside: any;
  _dashPlotlyJSURL: string;
  Plotly: any;
  cbdash: any;
}
