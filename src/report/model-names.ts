/** Each built-in family's name in words, by the name that the option `model` takes. */
const TITLES = new Map([
  ["gbt", "boosted trees"],
  ["forest", "random forest"],
  ["tree", "decision tree"],
  ["adaboost", "AdaBoost"],
  ["logistic", "logistic regression"],
  ["linear", "linear regression"],
  ["svm", "linear SVM"],
  ["bayes", "naive Bayes"],
  ["mlp", "neural network"],
]);

/** A user's own learner keeps the name that it was given. */
export function modelName(family: string): string {
  return TITLES.get(family) ?? family;
}
