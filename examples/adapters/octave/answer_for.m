function answer = answer_for(name, in)
% The answer to one call, or [] for a function that is not implemented.
% Let each case call your own code. `in` holds the inputs by name.
  switch name
    case 'binary_entropy'
      answer = 0;
      if in.x > 0 && in.x < 1
        answer = -(in.x * log(in.x) + (1 - in.x) * log1p(-in.x)) / log(2);
      end
    case 'kato_lower'
      answer = kato(-2 / 3, in);
    case 'kato_upper'
      answer = kato(2 / 3, in);
    case 'serfling_deviation'
      x = in.key_count;
      y = in.test_count;
      answer = sqrt((x + y) * x * (y + 1) * -log(in.epsilon) / (2 * y^2));
    case 'trace_distance'
      answer = sum(abs(eig(in.first - in.second))) / 2;
    otherwise
      answer = [];
  end
end

function bound = kato(kappa, in)
% In a form in which b - a does not cancel. The sign of kappa is the bound's side.
  n = in.rounds;
  rate = -log(in.epsilon) / n;
  share = in.guess / n;
  rest = (n - in.guess) / n;
  root = sqrt((kappa * rate)^2 + 2 * rate * share * rest);
  shift = n * (kappa * rate * (rest - share) + root);
  tilt = rate * ((rest - share) / root - 2 * kappa);
  deviation = (shift + tilt * (in.value - in.guess)) / (1 + 2 * kappa^2 * rate);
  bound = min(max(in.value + sign(kappa) * deviation, 0), n);
end
