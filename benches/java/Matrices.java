import java.util.Arrays;

/** Compute-heavy on shared memory: each thread works out its rows of a matrix product. */
public class Matrices {
    public static void main(String[] args) throws Exception {
        int size = 400;
        double[][] left = new double[size][size];
        double[][] right = new double[size][size];
        for (int i = 0; i < size * size; i++) {
            left[i / size][i % size] = i % 7;
            right[i / size][i % size] = i % 5;
        }
        double[][] product = new double[size][size];
        for (int round = Integer.parseInt(args[0]); round > 0; round--) {
            Workers.run(number -> {
                for (int row = number; row < size; row += Workers.COUNT) {
                    for (int column = 0; column < size; column++) {
                        double sum = 0;
                        for (int k = 0; k < size; k++) {
                            sum += left[row][k] * right[k][column];
                        }
                        product[row][column] = sum;
                    }
                }
            });
        }
        System.out.println(Arrays.deepHashCode(product));
    }
}
