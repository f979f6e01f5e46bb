import java.util.concurrent.CountedCompleter;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.RecursiveTask;

/** Tasks that other workers steal. The leaves sleep, so that some are stolen. */
public class ForkAndJoin {
    static final int[] CELLS = new int[32];

    static void fill(int cell) {
        Threads.task(() -> Thread.sleep(1)).run();
        CELLS[cell]++;
    }

    static final class Sum extends RecursiveTask<Box> {
        private static final long serialVersionUID = 1;
        int from;
        int to;

        Sum(int from, int to) {
            this.from = from;
            this.to = to;
        }

        @Override
        protected Box compute() {
            if (to - from == 1) {
                fill(from);
                return Box.filled();
            }
            Sum left = new Sum(from, (from + to) / 2);
            left.fork();
            Box sum = new Sum((from + to) / 2, to).compute();
            sum.value += left.join().value;
            return sum;
        }
    }

    static final class Visit extends CountedCompleter<Void> {
        private static final long serialVersionUID = 1;
        int from;
        int to;

        Visit(Visit parent, int from, int to) {
            super(parent);
            this.from = from;
            this.to = to;
        }

        @Override
        public void compute() {
            while (to - from > 1) {
                int middle = (from + to) / 2;
                addToPendingCount(1);
                new Visit(this, middle, to).fork();
                to = middle;
            }
            fill(from);
            tryComplete();
        }
    }

    public static void main(String[] args) {
        var pool = new ForkJoinPool(3);
        Threads.check(pool.invoke(new Sum(0, CELLS.length)).value == CELLS.length);
        pool.invoke(new Visit(null, 0, CELLS.length));
        for (int cell : CELLS) {
            Threads.check(cell == 2);
        }
    }
}
