function cfbench_serve()
% Answer cfbench's requests with the user's function, until its folder is gone.
folder = getenv('CFBENCH_FOLDER');
solver = str2func(getenv('CFBENCH_NAME'));
if ~any(getenv('CFBENCH_CALLER') == pathsep)
    warning('off', 'Octave:shadowed-function');
    addpath(getenv('CFBENCH_CALLER'), '-end');
end
request = [folder filesep 'request.mat'];
send(folder, struct('seconds', 0));
while exist(folder, 'dir')
    file = fopen(request, 'r');
    if file < 0
        pause(0.0005);
        continue
    end
    fclose(file);
    loaded = load(request);
    remove(request);
    send(folder, answered(solver, loaded.problem));
end
end

function reply = answered(solver, problem)
problem.candidates = logical(problem.candidates);
try
    started = tic;
    answer = solver(problem);
    reply = struct('seconds', toc(started));
    if isstruct(answer)
        for name = fieldnames(answer)'
            reply.(['answer_' name{1}]) = numbers(answer.(name{1}));
        end
    else
        reply.answer = numbers(answer);
    end
catch failure
    reply = struct('failure', failure.message, 'identifier', failure.identifier, 'file', '', 'line', 0);
    for frame = failure.stack(end:-1:1)'
        if strncmp(frame.file, pwd, length(pwd)) && isempty(strfind(frame.file, 'cfbench_serve'))
            reply.file = frame.file;
            reply.line = frame.line;
        end
    end
end
end

function array = numbers(value)
if ~(isnumeric(value) || islogical(value))
    error('cfbench:answer', 'it returned a %s, and not numbers', class(value));
end
array = full(double(value));
end

function send(folder, reply)
save('-v6', [folder filesep 'reply.mat'], '-struct', 'reply');
if exist('OCTAVE_VERSION', 'builtin')
    fflush(stdout);
end
fclose(fopen([folder filesep 'ready'], 'w'));
end

function remove(path)
if exist('OCTAVE_VERSION', 'builtin')
    unlink(path);  % Octave's delete would read brackets in the path as a pattern
else
    delete(path);
end
end
