% The line protocol in Octave 7 or later. From this folder:
%
%   qkdcert conform --command "octave-cli --quiet --no-history answer_lines.m"

addpath(fileparts(mfilename('fullpath')));
while true
  try
    line = input('', 's');  % fgetl would wait for the next line as well.
  catch
    break;  % The input has ended.
  end
  request = jsondecode(line, 'makeValidName', false);
  answer = answer_for(request.('function'), request.inputs);
  if isempty(answer)
    fprintf('{"id": "%s", "unsupported": true}\n', request.id);
  else
    fprintf('{"id": "%s", "answer": %.17g}\n', request.id, answer);
  end
  fflush(stdout);
end
