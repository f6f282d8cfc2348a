function answer_file(vectors_file, results_file)
% Answers exported vectors, in MATLAB or Octave. From this folder:
%
%   qkdcert vectors --out vectors.json
%   octave-cli --eval "answer_file('vectors.json', 'results.csv')"
%   qkdcert conform --results results.csv
  text = fileread(vectors_file);
  % Real numbers are stored as exact decimal strings. Without quotes they decode as doubles.
  text = regexprep(text, '"(-?[0-9][0-9.e+-]*)"', '$1');
  exported = jsondecode(strrep(text, '"function":', '"name":'));
  out = fopen(results_file, 'w');
  fprintf(out, 'id,answer\n');
  for k = 1:numel(exported.vectors)
    vector = exported.vectors(k);
    try
      answer = answer_for(vector.name, vector.inputs);
    catch problem
      warning('%s: %s', vector.id, problem.message);
      answer = NaN;
    end
    if ~isempty(answer)
      fprintf(out, '%s,%.17g\n', vector.id, answer);
    end
  end
  fclose(out);
end
